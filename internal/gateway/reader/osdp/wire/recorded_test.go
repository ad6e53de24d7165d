package wire

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

type recording struct {
	Frames []struct {
		Frame, Code, Data string
		BaseKey           string `json:"base_key"`
	}
}

func readVectors[T any](t *testing.T, name string) (vectors T) {
	t.Helper()
	need.NoError(t, json.Unmarshal(need.Shared(t, "vectors/osdp/"+name), &vectors))
	return vectors
}

func TestRecordedFrames(t *testing.T) {
	others := readVectors[map[string]json.RawMessage](t, "secure-channel.json")
	recordings := map[string]recording{"libosdp": readVectors[recording](t, "libosdp.json")}
	for _, name := range []string{"bus_capture", "hid_rpk40"} {
		var r recording
		need.NoError(t, json.Unmarshal(others[name], &r))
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
		key                    Key
		challenge, next        Frame
		ofController, ofDevice *Handshake
		controller, device     *Session
		err                    error
	)
	for i, recorded := range r.Frames {
		raw, data := need.Hex(recorded.Frame), need.Hex(recorded.Data)
		got := decodeOne(t, raw)
		made := Frame{Reply: got.Reply, Code: Code(need.Hex(recorded.Code)[0]), Data: data}
		made.Address, made.Sequence = got.Address, got.Sequence
		switch got.Block {
		case 0:
		case BlockChallenge:
			key, challenge = Key(need.Hex(recorded.BaseKey)), got
			ofController, made = Challenge(key, Nonce(data))
		case BlockDeviceProof:
			ofDevice, made, err = Accept(key, challenge, [8]byte(data), Nonce(data[8:]))
			need.NoError(t, err)
			next, err = ofController.Prove(got)
		case BlockControllerProof:
			made = next
			device, next, err = ofDevice.Confirm(got)
		case BlockFirstMAC:
			made = next
			controller, err = ofController.Finish(got)
		default:
			sealer, opener := controller, device
			if got.Reply {
				sealer, opener = device, controller
			}
			made.Block = got.Block // since some senders choose another than the standard's
			made = sealer.Seal(made)
			got, err = opener.Open(got)
		}
		made.Address, made.Sequence = raw[1]&^replyBit, raw[4]&sequenceBits
		if err != nil || !bytes.Equal(got.Data, data) || !bytes.Equal(made.Append(nil), raw) {
			t.Fatalf("frame %d is %X with data %X; made %X, read %X: %v", i, raw, data, made.Append(nil), got.Data, err)
		}
	}
}

// The values are those of Annex E of OSDP 2.2, as libosdp's tests quote them.
func TestAnnexE(t *testing.T) {
	for _, text := range []string{"537F0D00046E00802500006E38", "53000900046100C066"} {
		if again := decodeOne(t, need.Hex(text)).Append(nil); !bytes.Equal(again, need.Hex(text)) {
			t.Errorf("%s became %X", text, again)
		}
	}
	_, _, steps := shakeHands(t, InstallKey(), Nonce(need.Hex("B0B1B2B3B4B5B6B7")), Nonce(need.Hex("A0A1A2A3A4A5A6A7")))
	for i, want := range []string{
		"B0B1B2B3B4B5B6B7", "FDE5D2F428EC16312471EA3C02BD7796", "26D3356E07762D262801FC8E6665A891",
		"B2A30057EB98BA2229EC1F875662B524",
	} {
		if !bytes.HasSuffix(steps[i].Data, need.Hex(want)) {
			t.Errorf("step %d has %X, want %s", i+1, steps[i].Data, want)
		}
	}
}

func shakeHands(t testing.TB, key Key, rndA, rndB Nonce) (controller, device *Session, steps []Frame) {
	t.Helper()
	ofController, challenge := Challenge(key, rndA)
	ofDevice, deviceProof, err := Accept(key, challenge, [8]byte{}, rndB)
	need.NoError(t, err)
	controllerProof, err := ofController.Prove(deviceProof)
	need.NoError(t, err)
	device, firstMAC, err := ofDevice.Confirm(controllerProof)
	need.NoError(t, err)
	controller, err = ofController.Finish(firstMAC)
	need.NoError(t, err)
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
