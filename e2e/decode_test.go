package e2e

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func captureOf(t *testing.T, packets ...string) string {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	need.NoError(t, w.WriteFileHeader(65535, layers.LinkTypeRaw))
	for _, packet := range packets {
		ip := &layers.IPv4{
			Version:  4,
			Protocol: layers.IPProtocolUDP,
			SrcIP:    net.IPv4(192, 0, 2, 1),
			DstIP:    net.IPv4(192, 0, 2, 2),
		}
		udp := &layers.UDP{SrcPort: hip.Port, DstPort: hip.Port}
		payload := gopacket.Payload(need.Hex("00000000" + packet))
		frame := gopacket.NewSerializeBuffer()
		need.NoError(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true}, ip, udp, payload))
		size := len(frame.Bytes())
		need.NoError(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: size, Length: size}, frame.Bytes()))
	}
	return file.String()
}

func TestACaptureOfTheDraftsTraceSolves(t *testing.T) {
	t.Parallel()
	cfg := testdb.SQLite(t)
	o := newOperator(t, cfg)
	file := captureOf(t, drafttag.TraceI1T, drafttag.TraceR1T, drafttag.TraceI2T)
	o.write("trace.pcap", file)
	o.write("tags.csv", "epc\n"+drafttag.TraceEPC+"\n")
	o.run("portal tags import tags.csv")

	out := o.run("portal decode trace.pcap --solve --format json")
	packets := jsonLines[struct{ EPC epc.Forms }](t, out)
	if len(packets) != 3 || packets[2].EPC.Hex != "0123456789ABCDEFCDAB" {
		t.Errorf("got %s", out)
	}
	reads := need.Must(testdb.Open(t, cfg).ReadsBetween(t.Context(), storage.ReadFilter{}, 0, 1<<62))
	if len(reads) != 0 {
		t.Errorf("it recorded %v", reads)
	}

	for flag, want := range map[string]string{"--data": "no portal's data", "--key-file": "is missing"} {
		p := o.start("portal decode trace.pcap --solve " + flag + " absent")
		p.expectExit(1)
		if _, err := os.Stat(filepath.Join(o.dir, "absent")); err == nil || !strings.Contains(p.stderr.String(), want) {
			t.Errorf("%s: %v, %s", flag, err, &p.stderr)
		}
	}

	o.stdin = strings.NewReader(file[:len(file)-1])
	p := o.start("portal decode -")
	out = p.expectExit(1)
	if !strings.Contains(out, "R1-T") || !strings.Contains(p.stderr.String(), "cut off after frame 2") {
		t.Errorf("got %s%s", out, &p.stderr)
	}
}
