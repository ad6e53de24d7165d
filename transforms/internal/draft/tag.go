package draft

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/scratchpad"
)

// A Tag is a software tag that speaks HIP. It implements transforms.Link.
type Tag struct {
	Suite      hip.Suite
	SuiteValue []byte
	// Prove computes F-T and K-Auth from r1 ‖ r2.
	Prove func(nonces []byte) (ft, authKey []byte)

	hit     hip.HIT
	authKey []byte // set between I2-T and R2-T
	spi     uint32
	channel *tagESP
	pad     scratchpad.Pad
}

// Transceive answers nil with I1-T and R1-T with I2-T, and checks R2-T. It
// answers a second R1-T too, as a gateway that changes portal needs.
func (t *Tag) Transceive(_ context.Context, frame []byte) ([]byte, error) {
	if frame == nil {
		t.hit = hip.NewHIT()
		t.authKey = nil
		t.channel = nil
		return (&hip.Packet{Type: hip.I1T, Sender: t.hit}).AppendBinary(nil)
	}
	if len(frame) > 0 && frame[0] == transforms.ESPFrame {
		return t.answerESP(frame[1:]), nil
	}
	var p hip.Packet
	if err := p.Parse(frame); err != nil {
		return nil, err
	}
	switch {
	case p.Receiver != t.hit:
		return nil, errors.New("the packet is for another HIT")
	case p.Type == hip.R1T:
		return t.answer(&p)
	case p.Type == hip.R2T && t.authKey != nil:
		if !verify(&p, t.authKey) {
			return nil, errors.New("the signature of R2-T is wrong: the portal does not know this tag's secret")
		}
		if portalSPI, ok := wantsESP(&p); ok {
			t.channel = &tagESP{esp: esp{authKey: t.authKey, tagSPI: t.spi, portalSPI: portalSPI}}
		}
		t.authKey = nil
		return nil, nil
	}
	return nil, fmt.Errorf("the tag expects no %s", p.Type)
}

func (t *Tag) answer(r1t *hip.Packet) ([]byte, error) {
	if _, offered := r1t.Suites.Find(t.Suite); !offered {
		return nil, fmt.Errorf("the portal does not offer suite %s", t.Suite)
	}
	if len(r1t.RT) < minNonceSize {
		return nil, errors.New("R1-T has no usable r1")
	}
	i2t := hip.Packet{
		Type: hip.I2T, Sender: t.hit, Receiver: r1t.Sender,
		Suites: hip.Suites{}.Append(t.Suite, t.SuiteValue),
		RT:     make([]byte, MACSize),
	}
	rand.Read(i2t.RT)
	if r1t.ESPTransform.Has(hip.ESPSuite) {
		t.spi = newSPI()
		i2t.ESPTransform = hip.ESPTransform{}.Append(hip.ESPSuite)
		i2t.ESPInfo = hip.AppendESPInfo(nil, t.spi)
	}
	i2t.FT, t.authKey = t.Prove(slices.Concat(r1t.RT, i2t.RT))
	return sign(i2t, t.authKey)
}

// answerESP returns the answer to a message, or nil if the packet is not genuine.
func (t *Tag) answerESP(packet []byte) []byte {
	if t.channel != nil {
		if answer := t.channel.answer(packet, t.pad.Run); answer != nil {
			return append([]byte{transforms.ESPFrame}, answer...)
		}
	}
	return nil
}
