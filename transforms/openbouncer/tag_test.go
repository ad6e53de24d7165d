package openbouncer

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms"
)

type vector struct {
	Key, Challenge, Plaintext, Response string
	SaltA                               string `json:"salt_a"`
	SaltB                               string `json:"salt_b"`
	Door                                string `json:"door_id"`
	FlashSalt                           string `json:"flash_salt"`
	Hello                               string `json:"hello_frame"`
	Setup                               string `json:"setup_frame"`
	ChallengeFrame                      string `json:"challenge_frame"`
	ResponseFrame                       string `json:"response_frame"`
}

func tagOf(c transforms.Credential) *tag { return need.Must(newTag(c)).(*tag) }

func (t *tag) send(wire []byte) []byte { return need.Must(t.Transceive(context.Background(), wire)) }

func checkVector(t *testing.T, v vector) {
	door, key := need.Must(transforms.ParseDoorID(v.Door)), need.Hex(v.Key)
	plain := plaintext(need.Hex(v.SaltA+v.SaltB), need.Hex(v.Challenge), door)
	cipher := encrypt([keySize]byte(key), plain)
	if v.Plaintext != "" && (plain != block(need.Hex(v.Plaintext)) || cipher != block(need.Hex(v.Response))) {
		t.Errorf("door %v: the plaintext or its encryption is wrong", door)
	}
	// The firmware's one key is also its generator's, and its counter starts at zero.
	c := transforms.Credential{Keys: []transforms.DoorKey{{Door: door, Key: key}}}
	if v.FlashSalt != "" {
		c.Memory = need.Hex(v.FlashSalt + v.Key + "00000000")
	}
	tag := tagOf(c)
	if greeting := tag.send(nil); v.Hello == "" {
		tag.salts = [8]byte(need.Hex(v.SaltA + v.SaltB))
	} else if want := slices.Concat(need.Hex(v.Hello)[:8], make([]byte, 8)); !bytes.Equal(greeting, want) {
		t.Errorf("HELLO is %x, want %x", greeting, want)
	}
	tag.send(need.Hex(v.Setup))
	if got := tag.send(need.Hex(v.ChallengeFrame)); !bytes.Equal(got, need.Hex(v.ResponseFrame)) {
		t.Errorf("RESPONSE is %x, want %s", got, v.ResponseFrame)
	}
}

// This run is an output of the published OpenBouncer firmware.
func TestAFirmwareRun(t *testing.T) {
	checkVector(t, vector{
		Key: "8704a01a73fa56816fb473d937190aa7", Door: "cf440f61",
		FlashSalt: "3fb8cc1315a76758d467993926f56f15cce7244b54213c63314ad4d5",
		Hello:     "010100006d6a58c60100000000000000", Setup: "01020000cf440f61c899b3d71c1f520d",
		ChallengeFrame: "01032000cf440f6108021e1d03090b13", ResponseFrame: "010420009fbb4cb55f8a0d888ee2c0bb",
	})
}

func TestAllFirmwareVectors(t *testing.T) {
	var file struct {
		Vectors  []vector
		FullRuns []vector `json:"full_runs"`
	}
	need.NoError(t, json.Unmarshal(need.Shared(t, "vectors/openbouncer.json"), &file))
	if len(file.Vectors) == 0 || len(file.FullRuns) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range slices.Concat(file.Vectors, file.FullRuns) {
		checkVector(t, v)
	}
}

func fiveDoors() transforms.Credential {
	return need.Must(new(portal).Issue(transforms.Order{Doors: []transforms.DoorID{1, 2, 3, 4, 0x80000000}}))
}

func TestTheEEPROMAndTheLookUp(t *testing.T) {
	c := fiveDoors()
	tag := tagOf(c)
	for _, k := range c.Keys {
		if key := tag.keyFor(k.Door); !bytes.Equal(key[:], k.Key) || bytes.Contains(tag.eeprom[:], k.Key) {
			t.Errorf("the key of door %v is wrong, or not masked", k.Door)
		}
	}
	key := tag.keyFor(9)
	if len(tag.eeprom) != 120 || !bytes.Equal(key[:], tag.eeprom[100:116]) || tag.eeprom[23] != 2 {
		t.Error("an unknown door does not get the dummy key, or the layout is not the paper's")
	}
	c.Keys = append(c.Keys, transforms.DoorKey{Door: 6, Key: c.Keys[0].Key})
	if _, err := newTag(c); err == nil {
		t.Error("a tag has six doors")
	}
}

func setupFor(door transforms.DoorID) []byte {
	return frame{command: setup, head: [4]byte(doorBytes(door))}.bytes()
}

func challengeFor(door transforms.DoorID) []byte {
	return frame{challenge, blockSize, [4]byte(doorBytes(door)), randomOffsets()}.bytes()
}

func TestRetryRules(t *testing.T) {
	tag := tagOf(fiveDoors())
	greeting := tag.send(nil)
	if !bytes.Equal(tag.Unacknowledged(), greeting) {
		t.Error("HELLO is not sent again")
	}
	tag.send(setupFor(1))
	if tag.send(challengeFor(1)) == nil || tag.answer != (block{}) {
		t.Error("there is no RESPONSE, or the answer is not wiped")
	}
	next := need.Must(parseFrame(tag.Unacknowledged()))
	if next.command != hello || next.value != 1 || bytes.Equal(next.head[:], greeting[4:8]) {
		t.Errorf("a lost RESPONSE is followed by %+v", next)
	}
	for range helloTries - 1 {
		tag.Unacknowledged()
	}
	if tag.Unacknowledged() != nil || need.Must(parseFrame(tag.send(nil))).value != 0 {
		t.Error("HELLO never times out, or a new attempt keeps the counter")
	}
	if saved := tagOf(transforms.Credential{Memory: tag.Memory()}); !bytes.Equal(saved.send(nil), tag.send(nil)) {
		t.Error("a saved tag does not go on where it was")
	}
}

// checkRuns sends frames, of which an empty one begins a run.
func checkRuns(t need.Failer, frames [][]byte) {
	tag, answered := tagOf(fiveDoors()), true
	for _, wire := range frames {
		if len(wire) == 0 {
			wire, answered = nil, false
		}
		if f, err := parseFrame(tag.send(wire)); err == nil && f.command == response {
			if answered || !need.Must(parseFrame(wire)).door().Valid() {
				t.Fatalf("a second RESPONSE in one run, or one for a reserved door")
			}
			answered = true
		}
	}
}

func TestARunGivesAwayEightBytesAtMost(t *testing.T) {
	frames := [][]byte{nil, {1}}
	for _, door := range []transforms.DoorID{0, 1, 9, 0xFFFFFFFF} {
		frames = append(frames, setupFor(door), challengeFor(door))
	}
	seeded.Check(t, func(t *rapid.T) {
		checkRuns(t, rapid.SliceOfN(rapid.SampledFrom(frames), 20, 60).Draw(t, "frames"))
	})
}

func FuzzFrames(f *testing.F) {
	f.Add(setupFor(1), challengeFor(1), challengeFor(1))
	f.Fuzz(func(t *testing.T, a, b, c []byte) { checkRuns(t, [][]byte{nil, a, b, c}) })
}
