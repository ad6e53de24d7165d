// Package draft holds what the transforms share whose tags speak HIP
// themselves: the keys and signatures of the draft's section 5, and the
// software tag's side of the base exchange and of ESP.
package draft

import (
	"crypto/hmac"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

// The sizes of r2, in bytes.
const (
	minNonceSize = 8
	maxNonceSize = 64
)

// Nonces checks the sizes in an I2-T, and returns r1 ‖ r2.
func Nonces(x *transforms.Exchange, i2t *hip.Packet, ftSize int) ([]byte, error) {
	nonceFits := len(i2t.RT) >= minNonceSize && len(i2t.RT) <= maxNonceSize
	if !nonceFits || len(i2t.FT) != ftSize || len(i2t.Signature) != MACSize {
		return nil, transforms.ErrBadParameter
	}
	return append(x.R1[:], i2t.RT...), nil
}

// Accept checks the signature of the I2-T of a tag that F-T has pointed to, and
// answers it. If the tag asks for ESP, the result has its channel.
func Accept(x *transforms.Exchange, i2t *hip.Packet, tagID int64, authKey []byte) (_ transforms.Result, err error) {
	if !verify(i2t, authKey) {
		return transforms.Result{}, transforms.ErrBadSignature
	}
	result := transforms.Result{TagID: tagID}
	r2t := x.R2T()
	if tagSPI, ok := wantsESP(i2t); ok {
		result.Channel = &portalESP{esp: esp{authKey: authKey, tagSPI: tagSPI, portalSPI: newSPI()}}
		r2t.ESPInfo = hip.AppendESPInfo(nil, result.Channel.SPI())
	}
	result.R2T, err = sign(r2t, authKey)
	return result, err
}

func verify(p *hip.Packet, authKey []byte) bool {
	const usualSize = 1024 // a buffer of a fixed size stays on the stack
	want := MAC(authKey, p.AppendSigned(make([]byte, 0, usualSize)))
	return hmac.Equal(p.Signature, want[:])
}

// sign encodes p with a Signature-T.
func sign(p hip.Packet, authKey []byte) ([]byte, error) {
	p.Signature = make([]byte, MACSize)
	wire, err := p.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	// Parsing points p.Signature at its place in wire.
	if err := p.Parse(wire); err != nil {
		return nil, err
	}
	signature := MAC(authKey, wire)
	copy(p.Signature, signature[:])
	return wire, nil
}
