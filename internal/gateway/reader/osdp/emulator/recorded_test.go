package emulator

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"testing"
	"testing/synctest"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/transforms"
)

type recordedFrame struct{ Frame, Code, Data string }

// The emulator gets the commands that libosdp got, and must give libosdp's replies byte for byte.
func TestAnswersAsLibosdpDid(t *testing.T) {
	text, err := os.ReadFile("../../../../../../shared/vectors/osdp/libosdp.json")
	if os.IsNotExist(err) {
		t.Skip("the recorded frames are not here")
	}
	check(t, err)
	var recording struct{ Frames []recordedFrame }
	check(t, json.Unmarshal(text, &recording))
	if len(recording.Frames) == 0 {
		t.Fatal("the recording is empty")
	}
	synctest.Test(t, func(t *testing.T) {
		var line Line
		d := line.Add(Config{Address: 1, Reader: true, Inputs: 2, Outputs: 1})
		d.serial = [4]byte{}
		d.SetInput(0, Active)
		d.PutCard(recordedCard(recording.Frames))
		conn := line.Connect()
		defer conn.Close()
		for i := 0; i < len(recording.Frames); i += 2 {
			command, reply := recording.Frames[i], recording.Frames[i+1]
			prepare(d, reply)
			_, err := conn.Write(unhex(command.Frame))
			check(t, err)
			got := make([]byte, len(reply.Frame)/2)
			_, err = io.ReadFull(conn, got)
			if err != nil || !bytes.Equal(got, unhex(reply.Frame)) {
				t.Fatalf("command %s %s got %X, want %s: %v", command.Code, command.Data, got, reply.Frame, err)
			}
		}
		if !d.Output(0) || d.Light() != "green" || len(d.Events(Buzzer)) != 1 {
			t.Errorf("the output is %t, the light %s, the buzzer %v", d.Output(0), d.Light(), d.Events(Buzzer))
		}
	})
}

// prepare makes the choices that the recorded reader made: its random number, and whether to defer an answer.
func prepare(d *Device, reply recordedFrame) {
	defer d.lock()()
	d.newNonce = func() wire.Nonce { return wire.Nonce(unhex(reply.Data)[8:]) }
	d.config.Quirks = []Quirk{Mislabelled}
	if reply.Code == "40" {
		d.config.Quirks = append(d.config.Quirks, Deferred)
	}
}

// recordedCard gives the recorded answers in their order.
func recordedCard(frames []recordedFrame) func() transforms.Transmit {
	var answers [][]byte
	for _, frame := range frames {
		if answer, ok := bytes.CutPrefix(unhex(frame.Data), unhex("01020000")); ok && frame.Code == "B1" {
			answers = append(answers, answer)
		}
	}
	return func() transforms.Transmit {
		return func(context.Context, []byte) (answer []byte, err error) {
			answer, answers = answers[0], answers[1:]
			return answer, nil
		}
	}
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
