package exchange_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var allowPlain = portal.Config{Config: exchange.Config{AllowPlain: site.Loopback}}

func with(b []byte, at int, value byte) []byte {
	b = slices.Clone(b)
	b[at] = value
	return b
}

func TestBadInputIsCountedLoggedAndUnanswered(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tags := s.Tags("hmac", 3)
	good, revoked, thief := tags[0].Secret, tags[1].Secret, tags[2].Secret
	need.NoError(t, s.Store.RevokeTag(t.Context(), tags[1].EPC))
	p := s.Start(allowPlain)
	peer := drafttag.Dial(t, p.HIPAddr())

	i2t := func(secret []byte, edit func(*drafttag.Tag)) []byte {
		tag := drafttag.New(secret)
		r1t := peer.Ask(tag.I1T())
		edit(tag)
		return tag.I2T(r1t)
	}
	fresh := func() []byte { return i2t(good, func(*drafttag.Tag) {}) }
	accepted := 0
	for reason, packet := range map[string]func() []byte{
		"truncated":           func() []byte { return fresh()[:100] },
		"oversized":           func() []byte { return append(fresh(), make([]byte, 5000)...) },
		"misaligned":          func() []byte { return with(fresh(), 43, 15) },
		"duplicate_parameter": func() []byte { return with(fresh(), 89, 0x00) },
		"malformed":           func() []byte { return with(fresh(), 45, 99) },
		"header_length":       func() []byte { return with(fresh(), 1, 4) },
		"unknown_version":     func() []byte { return with(fresh(), 3, 0x21) },
		"unexpected_type":     func() []byte { return need.Hex(drafttag.TraceR1T) },
		"wrong_receiver":      func() []byte { return with(fresh(), 24, 1) },
		"unknown_suite":       func() []byte { return i2t(good, func(tag *drafttag.Tag) { tag.Suite = 99 }) },
		"bad_parameter":       func() []byte { return i2t(good, func(tag *drafttag.Tag) { tag.R2 = tag.R2[:7] }) },
		"no_exchange":         func() []byte { return need.Hex(drafttag.TraceI2T) },
		"bad_signature":       func() []byte { return with(fresh(), 7, 1) },
		"unknown_tag":         func() []byte { return i2t([]byte("stranger"), func(*drafttag.Tag) {}) },
		"revoked_tag":         func() []byte { return i2t(revoked, func(*drafttag.Tag) {}) },
		"conflicting_i2t": func() []byte {
			tag := drafttag.New(good)
			peer.Run(tag)
			accepted++
			tag.R2[0]++
			return tag.I2T(peer.Ask(tag.I1T()))
		},
	} {
		peer.Send(packet())
		p.AwaitRefusal(reason)
		// Had the bad packet been answered, this exchange would get that answer.
		peer.Run(drafttag.New(good))
		accepted++
	}

	victim, impostor := drafttag.New(good), drafttag.New(thief)
	peer.Run(victim)
	accepted++
	impostor.HIT = victim.HIT
	other := s.Start(allowPlain)
	otherPeer := drafttag.Dial(t, other.HIPAddr())
	otherPeer.Send(impostor.I2T(otherPeer.Ask(impostor.I1T())))
	other.AwaitRefusal("hit_taken")

	reads := s.AllReads()
	if len(reads) != accepted || need.Must(s.Store.Resolve(t.Context(), victim.HIT)).EPC != tags[0].EPC {
		t.Errorf("%d reads for %d accepted exchanges, or the HIT was rebound", len(reads), accepted)
	}
}

func TestRepeatsGetTheSameAnswerAndNoSecondRead(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag := drafttag.New(s.Tags("hmac", 1)[0].Secret)
	cfg := allowPlain
	cfg.HIP = "[::1]:0"
	p := s.Start(cfg)
	peer := drafttag.Dial(t, p.HIPAddr())

	r1t := peer.Ask(tag.I1T())
	if !bytes.Equal(peer.Ask(tag.I1T()), r1t) {
		t.Error("a repeated I1-T got another R1-T")
	}
	i2t := tag.I2T(r1t)
	if r2t := peer.Ask(i2t); !tag.Accepts(r2t) || !bytes.Equal(peer.Ask(i2t), r2t) {
		t.Error("a repeated I2-T got another R2-T")
	}
	scans := p.Metric(`portal_verdict_seconds_count{transform="hmac"}`)
	if scans != 1 || len(s.AllReads()) != 1 || p.Metric(`portal_repeats_total{packet="I2-T"}`) != 1 {
		t.Errorf("%v scans and %d reads, or the repeat was not counted", scans, len(s.AllReads()))
	}

	// Anywhere else the recording meets a new r1.
	other := s.Start(allowPlain)
	replayer := drafttag.Dial(t, other.HIPAddr())
	replayer.Ask(tag.I1T())
	replayer.Send(i2t)
	other.AwaitRefusal("unknown_tag")
}

func TestPlainPeersAreIgnoredByDefault(t *testing.T) {
	t.Parallel()
	p := site.New(t, testdb.SQLite(t)).Start(portal.Config{})
	drafttag.Dial(t, p.HIPAddr()).Send(need.Hex(drafttag.TraceI1T))
	p.AwaitRefusal("no_relay")
	if pending := p.Metric("portal_pending_exchanges"); pending != 0 {
		t.Errorf("%v exchanges are pending", pending)
	}
}

func TestJunkIsAllCountedAndLittleLogged(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	secret := s.Tags("hmac", 1)[0].Secret
	p := s.Start(allowPlain)
	peer, junk, random := drafttag.Dial(t, p.HIPAddr()), drafttag.Dial(t, p.HIPAddr()), rand.New(rand.NewPCG(1, 2))
	const rounds, burst = 40, 25
	for range rounds {
		for range burst {
			mutant := need.Hex(drafttag.TraceI2T)
			mutant[random.IntN(len(mutant))] = byte(random.Uint32())
			junk.Send(mutant[:len(mutant)-random.IntN(2)*random.IntN(len(mutant))])
			junk.SendRaw(bytes.Repeat([]byte{0xff}, 64))
		}
		peer.Run(drafttag.New(secret)) // which also keeps the socket's buffer from filling
	}
	logged := p.Logs.FilterField(zap.String("reason", "not_hip")).Len()
	counted := p.Refusals("not_hip")
	if counted != rounds*burst || logged == 0 || logged > counted/10 || len(s.AllReads()) != rounds {
		t.Errorf("counted %d, logged %d, with %d reads", counted, logged, len(s.AllReads()))
	}
}
