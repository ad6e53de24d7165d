package site

import (
	"net"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// ReportAlarms sends changes as the gateway with a key, and expects them to be applied.
func (p *Portal) ReportAlarms(key relay.Key, changes ...relay.AlarmChange) {
	p.site.t.Helper()
	status, answer := p.Ask(key, relay.AlarmsTopic, relay.AlarmReport(changes).Append(nil))
	if status != hip.Report || len(answer) != 1 || answer[0] != byte(relay.Applied) {
		p.site.t.Errorf("the portal answers the alarms with %v, %x", status, answer)
	}
}

// Ask puts a question as the gateway with a key. Unlike a real one it sends whatever it is
// given, and only once.
func (p *Portal) Ask(key relay.Key, topic hip.Suite, question []byte) (_ hip.Status, answer []byte) {
	conn := need.Must(net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(p.HIPAddr())))
	defer conn.Close()
	need.NoError(p.site.t, conn.SetDeadline(time.Now().Add(need.Patience)))
	notify := hip.Packet{Type: hip.Notify, Suites: hip.Suites{}.Append(topic, question)}
	packet := need.Must(notify.AppendBinary(nil))
	request := hip.Relay{Stream: relay.Random(), Presentation: relay.Random(), Status: hip.Report}
	for {
		need.Must(conn.Write(need.Must(relay.GatewayEnd(key).Seal(nil, packet, request))))
		var got hip.Datagram
		buffer := make([]byte, 2048)
		size := need.Must(conn.Read(buffer))
		need.NoError(p.site.t, got.Parse(buffer[:size]))
		if got.Relay.Status == hip.Stale {
			request.Ticket = got.Relay.Ticket
			continue
		}
		need.NoError(p.site.t, notify.Parse(got.Packet))
		answer, _ = notify.Suites.Find(topic)
		return got.Relay.Status, answer
	}
}
