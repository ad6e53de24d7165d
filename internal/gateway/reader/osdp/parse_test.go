package osdp

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const someKey = "000102030405060708090a0b0c0d0e0f"

func TestContradictorySpecsAreRefused(t *testing.T) {
	keys, otherKeys := keysPath(t, "1 "+someKey), keysPath(t, "2 "+someKey)
	var crowd []string
	for address := range maxDevices + 1 {
		crowd = append(crowd, fmt.Sprint("osdp:p,address=", address))
	}
	for words, specs := range map[string][]string{
		"neither osdp:DEVICE":      {"osdp:"},
		"DEVICE nor":               {"osdp:address=1"},
		"nor osdp:HOST:PORT":       {"osdp:server:http"},
		"shorter link":             {"osdp:/" + strings.Repeat("x", maxPlace)},
		"from 0 to 126":            {"osdp:p,address=127"},
		"baud: it is one of":       {"osdp:p,baud=1200"},
		"cannot be inverted":       {"osdp:p,strike=0:inverted"},
		"exit: it is [ADDRESS.]":   {"osdp:p,exit=127.0"},
		"nothing to do":            {"osdp:p,cards=no"},
		"gap: it is a time":        {"osdp:p,gap=0"},
		"has a --reader already":   {"osdp:p,address=1", "osdp:p,address=1"},
		"a line has one speed":     {"osdp:p,baud=9600", "osdp:p,address=1,baud=115200"},
		"a line has one file":      {"osdp:p,keys=" + keys, "osdp:p,address=1,keys=" + otherKeys},
		"is the contact already":   {"osdp:p,contact=0", "osdp:p,address=1,exit=0.0"},
		"inverted for one reader":  {"osdp:p,exit=2.0", "osdp:p,address=1,exit=2.0:inverted"},
		"at most 32 devices":       crowd,
		"is the same port as":      {"osdp:" + keys, "osdp:" + filepath.Dir(keys) + "/./line.keys,address=1"},
		"'reader-gateway pair' wr": {"osdp:p,keys=" + keys + ".missing"},
	} {
		open := Kind().Open
		for i, spec := range specs {
			if _, err := open(spec, false); i < len(specs)-1 {
				need.NoError(t, err)
			} else {
				wantError(t, err, words)
			}
		}
	}
	withoutKeys := need.Must(Kind().Open("osdp:p", false))
	wantError(t, withoutKeys.Driver.Run(t.Context(), nil), "add keys=FILE")
	need.NoError(t, withoutKeys.Close())
}

func TestAPlaceIsAPortOrAServer(t *testing.T) {
	for text, isServer := range map[string]bool{
		"/dev/serial/by-path/pci-0000:00:14.0-usb-0:1": false, "COM3": false, "server:4001": true, "[::1]:4001": true,
	} {
		if got := need.Must(parsePlace(text)).isServer(); got != isServer {
			t.Errorf("%s is a server: %v", text, got)
		}
	}
}

func TestSpecsMeanTheSameInAnyOrder(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		address := rapid.ByteMax(wire.MaxAddress)
		want := settings{place: "p", address: address.Draw(t, "address"), gap: defaultGap, pins: map[role]pin{}}
		options := []string{fmt.Sprint("address=", want.address)}
		for _, r := range roles {
			p := pin{address: want.address, number: rapid.Byte().Draw(t, "number")}
			text := fmt.Sprint(p.number)
			if rapid.Bool().Draw(t, "elsewhere") {
				p.address = address.Draw(t, "its address")
				text = fmt.Sprint(p.address, ".", text)
			}
			if p.inverted = r != strikeRole && rapid.Bool().Draw(t, "inverted"); p.inverted {
				text += ":inverted"
			}
			want.pins[r], options = p, append(options, string(r)+"="+text)
		}
		got, err := parseSettings("osdp:p," + strings.Join(rapid.Permutation(options).Draw(t, "options"), ","))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v: %v", got, want, err)
		}
	})
}

func FuzzSettings(f *testing.F) {
	f.Add("osdp:/dev/ttyUSB0,address=1,baud=115200,keys=k,strike=2.0,contact=2.0:inverted,exit=1,gap=2s")
	f.Add("osdp:[::1]:4001,cards=no,handle=0")
	f.Fuzz(func(t *testing.T, spec string) {
		s, err := parseSettings(spec)
		if err != nil {
			return
		}
		for p := range maps.Values(s.pins) {
			if p.address > wire.MaxAddress {
				t.Fatalf("%q gives %+v", spec, p)
			}
		}
		_, _ = newLine(s.place).addReader(s, false) // which refuses an input with two roles
	})
}

func TestBadKeysFilesAreRefusedWithoutShowingAKey(t *testing.T) {
	for words, text := range map[string]string{
		"line 2: this is the install key": "# new\n1 303132333435363738393A3B3C3D3E3F",
		"32 hexadecimal digits":           "1 " + someKey + "00",
		"from 0 to 126":                   someKey + " 1",
		"not an address and a key":        someKey,
		"has a key already":               "1 " + someKey + "\n1 " + someKey,
		"more than 8 unproved":            strings.Repeat("1 "+someKey+" unproved\n", maxUnproved+1),
		"no keys file":                    strings.Repeat("\n", maxKeysFile+1),
	} {
		_, err := readKeys(keysPath(t, text))
		wantError(t, err, words)
		if strings.Contains(err.Error(), someKey) {
			t.Errorf("%q shows a key", err)
		}
	}
}

func TestKeysFilesSurviveEditors(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		addresses := rapid.SliceOfDistinct(rapid.ByteMax(wire.MaxAddress), rapid.ID).Draw(t, "addresses")
		pick := func(texts ...string) string { return rapid.SampledFrom(texts).Draw(t, "text") }
		text, end := pick("", byteOrderMark), pick("\n", "\r\n")
		for _, address := range addresses {
			key := keyOf(address)
			text += pick("", end, "# 1 "+someKey+end) + fmt.Sprintf(pick("%d %X", " %d\t%x "), address, key[:])
			text += pick("", " unproved") + pick("", "# outside") + end
		}
		ring, err := parseKeys(text)
		need.NoError(t, err)
		for address := range byte(wire.MaxAddress + 1) {
			var want []wire.Key
			if slices.Contains(addresses, address) {
				want = append(want, keyOf(address))
			}
			if got := ring.of(address); !slices.Equal(got, want) {
				t.Fatalf("address %d has %X", address, got)
			}
		}
	})
}

func FuzzKeys(f *testing.F) {
	f.Add(byteOrderMark + "# lobby\r\n1 " + someKey + " # outside\r\n1 " + someKey + " unproved")
	f.Fuzz(func(t *testing.T, text string) {
		ring, err := parseKeys(text)
		if err != nil || len(text) == maxKeysFile {
			return
		}
		if again, err := parseKeys(ring.text()); !slices.Equal(again, ring) {
			t.Fatalf("%+v is written so that it reads as %+v: %v", ring, again, err)
		}
	})
}

func TestALinkToTheKeysFileStaysALink(t *testing.T) {
	path := keysPath(t, "# the lobby\n")
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(path, link); err != nil {
		t.Skip(err)
	}
	file := need.Must(lockKeys(link))
	defer file.lock.Close()
	need.NoError(t, file.propose(1, keyOf(1)))
	if len(need.Must(readKeys(path)).of(1)) != 1 {
		t.Error("the key has not reached the file")
	}
}
