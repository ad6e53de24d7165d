package ecdsaecdh

import (
	"bytes"
	"context"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/testkit/handshake"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/pki"
)

// A bench is a portal half and its one tag, on a clock of their own.
type bench struct {
	transforms.Site
	portal *portal
	tag    *tag
	record transforms.Record
	now    time.Time
}

func newBench(variant string, ttp bool) *bench {
	b := &bench{now: time.Date(2045, 1, 1, 0, 0, 0, 0, time.UTC)} // a tag's dates then span both of DER's forms
	clock := func() time.Time { return b.now }
	b.portal = NewPortal(Config{
		Scheduler: identitysolver.NewScheduler(1, identitysolver.Uniform), MasterKey: random(32), TTP: ttp, Now: clock,
		Trusted: func() ([][]byte, error) { return nil, nil },
	}).(*portal)
	c := need.Must(b.portal.Issue(transforms.Order{Variant: variant}))
	b.tag, b.record = need.Must(newTag(c, clock)), need.Must(b.portal.Admit(c))
	return b
}

func (b *bench) Find(_ context.Context, _ string, alias []byte) (int64, transforms.Record, error) {
	if !bytes.Equal(alias, b.record.Alias) {
		return 0, transforms.Record{}, transforms.ErrUnknownTag
	}
	return 1, b.record, nil
}

// run runs a handshake. Each of the four messages passes through edit.
func (b *bench) run(edit func(n int, message []byte)) (transforms.Channel, transforms.Link, error) {
	ctx, link := context.Background(), need.Must(newRadio(b.tag, 0))
	x := &transforms.Exchange{AskedSuites: need.Packet(need.Must(link.Transceive(ctx, nil))).Suites, Site: b}
	offer := need.Must(b.portal.Offer(x))
	x.OfferedSuites = hip.Suites{}.Append(suite, offer)
	edit(0, offer)
	r1t := hip.Packet{Type: hip.R1T, RT: x.R1[:], Suites: hip.Suites{}.Append(suite, offer)}
	packet := need.Must(r1t.AppendBinary(nil))
	for n, step := 1, b.portal.Solve; ; n += 2 {
		i2t, err := link.Transceive(ctx, packet)
		if err != nil {
			return nil, nil, err
		}
		edit(n, need.Packet(i2t).FT)
		result, err := step(ctx, x, need.Packet(i2t))
		if err != nil || result.Next == nil {
			return result.Channel, link, err
		}
		packet, step = result.R2T, result.Next
		edit(n+1, need.Packet(packet).FT)
	}
}

func untouched(int, []byte) {}

func (b *bench) expect(t *testing.T, want error) {
	t.Helper()
	if _, _, err := b.run(untouched); !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestTTPPolicies(t *testing.T) {
	for _, curve := range CurveNames() {
		for rule, refusedWith := range map[string][]bool{"": nil, "+ttp": {false}, "+no-ttp": {true}} {
			for _, ttp := range []bool{false, true} {
				var want error
				if slices.Contains(refusedWith, ttp) {
					want = errTagRefuses
				}
				newBench(curve+rule, ttp).expect(t, want)
			}
		}
	}
}

// Every byte of every message gets one of its bits flipped.
func TestNoFlippedBitPasses(t *testing.T) {
	for _, curve := range CurveNames() {
		t.Run(curve, func(t *testing.T) {
			t.Parallel()
			b, sizes := newBench(curve, true), make([]int, 4)
			_, _, err := b.run(func(n int, message []byte) { sizes[n] = len(message) })
			need.NoError(t, err)
			for n, size := range sizes {
				// The middle of a certificate is all alike to the protocol.
				for at := 0; at < size; at += 1 + 12*min(max(min(at-200, size-200-at), 0), 1) {
					_, _, err := b.run(func(i int, message []byte) {
						if i == n {
							message[at] ^= 0x80 >> (at % 5) // which is never padding
						}
					})
					if err == nil {
						t.Fatalf("byte %d of message %d can be altered", at, n)
					}
				}
			}
		})
	}
}

func TestDates(t *testing.T) {
	b := newBench("", false)
	o := b.portal.office(pki.Curves[0])
	first := o.interrogatorCert(b.now)
	for range 12 { // far beyond the first certificate's end
		b.now = b.now.Add(10 * day)
		b.expect(t, nil)
	}
	if need.Must(pki.Parse(first)).ValidAt(b.now) {
		t.Error("the interrogator's certificate does not expire")
	}
	b.tag.now = func() time.Time { return b.now.Add(interrogatorValidity + day) }
	b.expect(t, errTagRefuses)
	b.tag.now = func() time.Time { return b.now }
	b.now = b.now.Add(tagValidity)
	b.expect(t, errExpired)
}

func TestATagTakesOnlyItsOwnPortalsInterrogator(t *testing.T) {
	b := newBench("", false)
	o := b.portal.office(pki.Curves[0])
	o.interrogatorCert(b.now)
	foreign := newBench("", false).portal.office(pki.Curves[0])
	for _, cert := range [][]byte{
		o.Issue(pki.RoleTag, "an opened tag", o.interrogator.Public(), b.now, b.now.Add(day)),
		foreign.Issue(pki.RoleInterrogator, "foreign", o.interrogator.Public(), b.now, b.now.Add(day)),
	} {
		o.cert = cert
		b.expect(t, errTagRefuses)
	}
}

func TestTheStatesAfterAuthentication(t *testing.T) {
	for _, encrypt := range []bool{false, true} {
		b := newBench("", false)
		channel, link, err := b.run(untouched)
		need.NoError(t, err)
		pass := func(frame []byte) []byte {
			notify := hip.Packet{Type: hip.Notify, FT: frame}
			return need.Packet(need.Must(link.Transceive(t.Context(), need.Must(notify.AppendBinary(nil))))).FT
		}
		failure, increment := map[bool]string{false: "0301", true: "0201"}[encrypt], []byte{3, 0}
		first := need.Must(channel.Seal(increment, encrypt))
		answer := pass(first)
		if !bytes.Equal(pass(first), answer) || !bytes.Equal(need.Must(channel.Open(answer)), []byte{0, 1}) {
			t.Error("a retransmission does not get the same answer")
		}
		second := need.Must(channel.Seal(increment, encrypt))
		if bytes.Equal(first[1:3], increment) == encrypt || encrypt && bytes.Equal(first[1:], second[1:]) {
			t.Errorf("with encryption %v, the frames are %x and %x", encrypt, first, second)
		}
		switched := append([]byte{second[0] ^ 3}, second[1:]...)
		toSwitched := pass(switched)
		toSecond := need.Must(channel.Open(pass(second)))
		toOld := pass(first)
		if len(toSwitched) != 2 || !bytes.Equal(toSecond, []byte{0, 2}) || fmt.Sprintf("%x", toOld) != failure {
			t.Error("the tag changes its mode, skips a message, or runs an old one")
		}
		if _, err := channel.Seal(increment, !encrypt); !errors.Is(err, transforms.ErrMode) {
			t.Errorf("changing the mode gives %v", err)
		}
		r := radio{tag: b.tag, handle: b.tag.handle}
		offer := need.Must(b.portal.Offer(&transforms.Exchange{AskedSuites: hip.Suites{}.Append(suite, []byte{0})}))
		if got := need.Must(r.authenticate(t.Context(), offer)); !bytes.Equal(got, []byte{1, 1}) {
			t.Errorf("MAM1.1 in a channel's state gives %x", got)
		}
	}
}

func TestTheStandardLibraryVerifiesOurCertificates(t *testing.T) {
	b := newBench("", false)
	der, _ := OwnAuthority(b.portal.MasterKey, 0)
	roots := x509.NewCertPool()
	roots.AddCert(need.Must(x509.ParseCertificate(der)))
	_, err := need.Must(x509.ParseCertificate(derOf(b.tag.field))).Verify(x509.VerifyOptions{
		Roots: roots, CurrentTime: b.now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
	need.NoError(t, err)
}

// checkParsers gives input to every parser. What one takes must encode the same.
func checkParsers(t need.Failer, input []byte) {
	same := func(s bitio.String) {
		if !bytes.Equal(s.Bytes, input) {
			t.Fatalf("%x comes back as %x", input, s.Bytes)
		}
	}
	if m, ok := parseMessage1(input); ok {
		same(m.encode())
	}
	for _, curve := range pki.Curves {
		if m, ok := parseResponse1(input, curve); ok {
			same(m.encode())
		}
		if m, ok := parseMessage2(input, curve, true); ok {
			same(m.encode())
		}
	}
	if p, err := parseProfile(input, false); err == nil {
		same(bitio.Of(p.encode()))
	}
	_, _ = ParseAuthority(input)
}

func samples() (all [][]byte) {
	for _, curve := range CurveNames() {
		b := newBench(curve, true)
		_, _, _ = b.run(func(_ int, message []byte) { all = append(all, slices.Clone(message)) })
		all = append(all, b.record.State, derOf(b.tag.field))
	}
	return all
}

func TestDamagedInput(t *testing.T) {
	all := samples()
	seeded.Check(t, func(t *rapid.T) {
		input := slices.Clone(all[rapid.IntRange(0, len(all)-1).Draw(t, "sample")])
		checkParsers(t, input)
		at := rapid.IntRange(0, 999).Draw(t, "at") % len(input)
		input[at] ^= rapid.Byte().Draw(t, "bits")
		checkParsers(t, input)
		checkParsers(t, input[:at])
	})
}

func FuzzParsers(f *testing.F) {
	for _, sample := range samples() {
		f.Add(sample)
	}
	f.Fuzz(func(t *testing.T, input []byte) { checkParsers(t, input) })
}

// BenchmarkHandshake is the portal's side on P-256, through the scheduler, with
// the tag's record at hand. The baseline is its bare operations: two
// verifications, a key, an agreement and a signature.
func BenchmarkHandshake(b *testing.B) {
	b.Run("portal", func(b *testing.B) {
		site := newBench("", false)
		x, i2t := handshake.Begin(b.Context(), suite, site.portal, need.Must(newRadio(site.tag, 0)))
		x.Site = site
		wrong := &hip.Packet{FT: make([]byte, 41)} // which takes as long as the right one
		for b.Loop() {
			need.Must(site.portal.Offer(x))
			_, _ = need.Must(site.portal.Solve(b.Context(), x, i2t)).Next(b.Context(), x, wrong)
		}
	})
	b.Run("bare", func(b *testing.B) {
		key, digest := need.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), random(32)
		signature, peer := need.Must(ecdsa.SignASN1(rand.Reader, key, digest)), need.Must(key.PublicKey.ECDH())
		for b.Loop() {
			ecdsa.VerifyASN1(&key.PublicKey, digest, signature)
			ecdsa.VerifyASN1(&key.PublicKey, digest, signature)
			need.Must(need.Must(ecdh.P256().GenerateKey(rand.Reader)).ECDH(peer))
			need.Must(ecdsa.SignASN1(rand.Reader, key, digest))
		}
	})
}
