package wire

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

type recording struct {
	Frames []struct {
		Frame, Code, Data string
		BaseKey           string `json:"base_key"`
	}
}

func readVectors[T any](t *testing.T, name string) (vectors T) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../../../../../shared/vectors/osdp", name))
	if os.IsNotExist(err) {
		t.Skip("the recorded frames are not here")
	}
	check(t, err)
	check(t, json.Unmarshal(text, &vectors))
	return vectors
}

func TestRecordedFrames(t *testing.T) {
	others := readVectors[map[string]json.RawMessage](t, "secure-channel.json")
	recordings := map[string]recording{"libosdp": readVectors[recording](t, "libosdp.json")}
	for _, name := range []string{"bus_capture", "hid_rpk40"} {
		var r recording
		check(t, json.Unmarshal(others[name], &r))
		recordings[name] = r
	}
	for name, r := range recordings {
		t.Run(name, func(t *testing.T) { replay(t, r) })
	}
}

// replay plays both ends of a recording. One end must make each frame, byte for byte, and the other take it.
func replay(t *testing.T, r recording) {
	if len(r.Frames) == 0 {
		t.Fatal("the recording is empty")
	}
	var (
		key                        Key
		challenge, next            Frame
		ofController, ofDevice     *Handshake
		controller, device, opener *Session
		err                        error
	)
	for i, recorded := range r.Frames {
		raw, data := unhex(recorded.Frame), unhex(recorded.Data)
		got := decodeOne(t, raw)
		made := Frame{Reply: got.Reply, Code: Code(unhex(recorded.Code)[0]), Data: data}
		made.Address, made.Sequence = got.Address, got.Sequence
		switch got.Block {
		case 0:
		case BlockChallenge:
			key, challenge = Key(unhex(recorded.BaseKey)), got
			ofController, made = Challenge(key, Nonce(data))
		case BlockDeviceProof:
			ofDevice, made, err = Accept(key, challenge, [8]byte(data), Nonce(data[8:]))
			check(t, err)
			next, err = ofController.Prove(got)
		case BlockControllerProof:
			made = next
			device, next, err = ofDevice.Confirm(got)
		case BlockFirstMAC:
			made = next
			controller, err = ofController.Finish(got)
		default:
			sealer := controller
			if opener = device; got.Reply {
				sealer, opener = device, controller
			}
			made.Block = got.Block // since some senders choose another than the standard's
			made = sealer.Seal(made)
			got, err = opener.Open(got)
		}
		made.Address, made.Sequence = got.Address, got.Sequence
		if err != nil || !bytes.Equal(got.Data, data) || !bytes.Equal(made.Append(nil), raw) {
			t.Fatalf("frame %d is %X with data %X; made %X, read %X: %v", i, raw, data, made.Append(nil), got.Data, err)
		}
	}
}

// The values are those of Annex E of OSDP 2.2, as libosdp's tests quote them.
func TestAnnexE(t *testing.T) {
	for _, text := range []string{"537F0D00046E00802500006E38", "53000900046100C066"} {
		if again := decodeOne(t, unhex(text)).Append(nil); !bytes.Equal(again, unhex(text)) {
			t.Errorf("%s became %X", text, again)
		}
	}
	_, _, steps := shakeHands(t, InstallKey(), Nonce(unhex("B0B1B2B3B4B5B6B7")), Nonce(unhex("A0A1A2A3A4A5A6A7")))
	for i, want := range []string{
		"B0B1B2B3B4B5B6B7", "FDE5D2F428EC16312471EA3C02BD7796", "26D3356E07762D262801FC8E6665A891",
		"B2A30057EB98BA2229EC1F875662B524",
	} {
		if !bytes.HasSuffix(steps[i].Data, unhex(want)) {
			t.Errorf("step %d has %X, want %s", i+1, steps[i].Data, want)
		}
	}
}

func shakeHands(t testing.TB, key Key, rndA, rndB Nonce) (controller, device *Session, steps []Frame) {
	t.Helper()
	ofController, challenge := Challenge(key, rndA)
	ofDevice, deviceProof, err := Accept(key, challenge, [8]byte{}, rndB)
	check(t, err)
	controllerProof, err := ofController.Prove(deviceProof)
	check(t, err)
	device, firstMAC, err := ofDevice.Confirm(controllerProof)
	check(t, err)
	controller, err = ofController.Finish(firstMAC)
	check(t, err)
	return controller, device, []Frame{challenge, deviceProof, controllerProof, firstMAC}
}

func decodeOne(t testing.TB, raw []byte) Frame {
	t.Helper()
	var d Decoder
	d.Feed(raw)
	frame, ok := d.Next()
	if !ok {
		t.Fatalf("%X is no frame", raw)
	}
	return frame
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return b
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
