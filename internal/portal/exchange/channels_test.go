package exchange_test

import (
	"bytes"
	"context"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms"
)

// holdAtReader presents a tag and keeps it at its reader. send returns the status
// and the body of the answer to a message.
func holdAtReader(
	t *testing.T, s *site.Site, p *site.Portal, client *gateway.Client, tag transforms.Link,
) (send func(data string) string, leave func()) {
	result := need.Must(client.Present(t.Context(), "", tag))
	ctx, cancel := context.WithCancel(t.Context())
	var serving sync.WaitGroup
	serving.Go(func() { _ = client.Serve(ctx, result, tag, 0) })
	leave = func() {
		cancel()
		serving.Wait()
	}
	t.Cleanup(leave)
	return func(data string) string {
		answer := p.Call(s.Admin, "POST", "/v1/sessions/"+result.HIT.String()+"/messages", `{"data":"`+data+`"}`)
		return fmt.Sprint(answer.Status, " ", strings.TrimSpace(answer.Body))
	}, leave
}

func eachChannel(t *testing.T, test func(*testing.T, *site.Site, *site.Portal, site.Tag)) {
	t.Parallel()
	for _, transform := range []string{"hmac", "keys-tree", "node-tree", "ecdsa-ecdh"} {
		t.Run(transform, func(t *testing.T) {
			t.Parallel()
			s := site.New(t, testdb.SQLite(t))
			tag := s.Tags(transform, 1)[0]
			test(t, s, s.Start(portal.Config{}), tag)
		})
	}
}

func wantAnswer(t *testing.T, got, want string) {
	t.Helper()
	if status, text, _ := strings.Cut(want, " "); !strings.HasPrefix(got, status) || !strings.Contains(got, text) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEachMessageRunsOnceOverALossyLink(t *testing.T) {
	eachChannel(t, func(t *testing.T, s *site.Site, p *site.Portal, tag site.Tag) {
		secret, mistreat := []byte("a secret text"), lossy.Random(5, 0.2)
		proxy := lossy.Proxy(t, p.HIPAddr(), func(toPortal bool, d []byte) [][]byte {
			if bytes.Contains(d, secret) {
				t.Error("a message travels in clear")
			}
			return mistreat(toPortal, d)
		})
		send, leave := holdAtReader(t, s, p, s.Gateway(proxy), tag)
		wantAnswer(t, send(fmt.Sprintf("0210%x", secret)), `200 "00"`)
		wantAnswer(t, send("01100d"), fmt.Sprintf(`200 "00%x"`, secret))
		var senders sync.WaitGroup
		for range 10 {
			senders.Go(func() { wantAnswer(t, send("0300"), "200 ") })
		}
		senders.Wait()
		wantAnswer(t, send("010001"), `200 "000a"`)
		wantAnswer(t, send(strings.Repeat("ff", 1024)), `200 "01"`)
		wantAnswer(t, send(strings.Repeat("ff", 1025)), "422 at most")

		leave()
		wantAnswer(t, send("0300"), "410 has left its reader")
		wantAnswer(t, send("0300"), "404 no session")
	})
}

func TestAGatewayCanNeitherAlterNorReplayAMessage(t *testing.T) {
	eachChannel(t, func(t *testing.T, s *site.Site, p *site.Portal, tag site.Tag) {
		var (
			accepted         bool
			asked, said      [][]byte
			spoilt, replayed = map[string]bool{}, map[string]bool{}
		)
		// Before each genuine answer goes back, the tag gets all old messages and an
		// altered one, and the portal gets an altered answer and an old one.
		link := site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
			if !accepted {
				answer, err := tag.Transceive(ctx, frame)
				accepted = answer == nil
				return answer, err
			}
			for _, old := range append(slices.Clone(asked), with(frame, len(frame)-9, ^frame[len(frame)-9])) {
				need.Must(tag.Transceive(ctx, old))
			}
			answer, err := tag.Transceive(ctx, frame)
			switch key := string(frame); {
			case !spoilt[key]:
				spoilt[key] = true
				return with(answer, len(answer)-9, ^answer[len(answer)-9]), err
			case !replayed[key] && len(said) > 0:
				replayed[key] = true
				return said[0], err
			}
			asked, said = append(asked, frame), append(said, answer)
			return answer, err
		})
		send, _ := holdAtReader(t, s, p, s.Gateway(p.HIPAddr()), link)
		for i := 1; i <= 3; i++ {
			wantAnswer(t, send("0300"), fmt.Sprintf(`200 "000%d"`, i))
		}
		if n := p.Refusals("bad_message"); n < 5 {
			t.Errorf("%d bad messages were counted", n)
		}
		need.NoError(t, s.Store.RevokeTag(t.Context(), tag.EPC))
		wantAnswer(t, send("0300"), "410 revoked")
	})
}

func TestTsharkDecryptsESP(t *testing.T) {
	t.Parallel()
	tshark, s := need.Command(t, "tshark"), site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	var (
		mu      sync.Mutex
		capture bytes.Buffer
		nonces  = map[hip.Type][]byte{}
		spis    = map[bool]uint32{}
	)
	pcap := pcapgo.NewWriter(&capture)
	need.NoError(t, pcap.WriteFileHeader(65535, layers.LinkTypeRaw))
	proxy := lossy.Proxy(t, p.HIPAddr(), func(toPortal bool, d []byte) [][]byte {
		mu.Lock()
		defer mu.Unlock()
		var l hip.Layer
		if err := l.DecodeFromBytes(d, gopacket.NilDecodeFeedback); err == nil {
			nonces[l.Packet.Type] = l.Packet.RT
			return [][]byte{d}
		}
		spis[toPortal] = hip.SPIOf(d)
		frame, here := gopacket.NewSerializeBuffer(), net.IPv4(127, 0, 0, 1)
		need.NoError(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: here, DstIP: here},
			&layers.UDP{SrcPort: hip.Port, DstPort: hip.Port}, gopacket.Payload(d)))
		size := len(frame.Bytes())
		need.NoError(t, pcap.WritePacket(gopacket.CaptureInfo{CaptureLength: size, Length: size}, frame.Bytes()))
		return [][]byte{d}
	})
	send, _ := holdAtReader(t, s, p, s.Gateway(proxy), tag)
	send("0200cafef00d")
	send("010004")

	mu.Lock()
	defer mu.Unlock()
	path := filepath.Join(t.TempDir(), "esp.pcap")
	need.NoError(t, os.WriteFile(path, capture.Bytes(), 0o600))
	mac := func(key, message []byte) []byte {
		h := hmac.New(sha1.New, key)
		h.Write(message)
		return h.Sum(nil)
	}
	sessionKey := mac(slices.Concat(nonces[hip.R1T], nonces[hip.I2T]), tag.Secret)
	authKey := mac(sessionKey, []byte("\x00\x00\x00\x02Type 0001 key"))
	args := []string{"-n", "-r", path, "-d", "udp.port==10500,udpencap", "-o", "esp.enable_encryption_decode:TRUE",
		"-o", "esp.enable_authentication_check:TRUE", "-T", "fields", "-e", "esp.contained_data", "-e", "esp.icv_good"}
	for toPortal, direction := range map[bool]string{false: "to tag", true: "to portal"} {
		const association = `uat:esp_sa:"IPv4","*","*","%#08x","AES-GCM with 16 octet ICV [RFC4106]","%#x","NULL",""`
		key := need.Must(hkdf.Key(sha256.New, authKey, nil, "hip-portal esp "+direction, 20))
		args = append(args, "-o", fmt.Sprintf(association, spis[toPortal], key))
	}
	printed := need.Must(exec.CommandContext(t.Context(), tshark, args...).Output())
	out := strings.ReplaceAll(string(printed), "True", "1")
	if !strings.Contains(out, "0200cafef00d\t1") || !strings.Contains(out, "\n00cafef00d\t1") {
		t.Errorf("tshark prints\n%s", out)
	}
}
