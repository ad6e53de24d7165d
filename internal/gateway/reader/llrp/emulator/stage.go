package emulator

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/llrp/endpoint"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
)

// DialPrefix begins the value of --on for readers that dial a gateway.
const DialPrefix = "llrp-dial"

const (
	maxReaders = 64
	maxRate    = 20_000
	maxMoves   = 1000
	maxPresent = 100_000
)

// A stage is some readers, and the way in which tags go among them.
type stage struct {
	readers []*Reader
	config  Config
	// moves is how often a tag goes on to another antenna before it leaves.
	moves int
	// overlap is the percentage of stays that the next antenna hears too.
	overlap int
	// present is the most tags that are at the readers at once.
	present int
	// dialFaults has the failures of readers that dial, as far as there is room.
	dialFaults chan error
}

// OpenStage starts the readers for a value of emulate's --on.
func OpenStage(ctx context.Context, place, board string) (reader.Stage, error) {
	s := &stage{config: Config{Antennas: defaultAntennas, Rate: defaultRate}, dialFaults: make(chan error, 1)}
	count := 1
	var security endpoint.TLS
	options := option.Set{
		"readers":  option.Int(&count, 1, maxReaders),
		"antennas": option.Int(&s.config.Antennas, 1, endpoint.MaxAntennas),
		"rate":     option.Int(&s.config.Rate, 1, maxRate),
		"quirks":   option.List(s.config.addQuirk),
		"moves":    option.Int(&s.moves, 0, maxMoves),
		"overlap":  option.Int(&s.overlap, 0, 100),
		"present":  option.Int(&s.present, 1, maxPresent),
	}
	security.AddOptions(options)
	address, err := options.Parse(place)
	if err != nil {
		return nil, reader.UsageError{Err: err}
	}
	host, port, err := endpoint.SplitAddress(address, security.On)
	dials := strings.HasPrefix(place, DialPrefix)
	switch {
	case err != nil:
	case board != "":
		err = errors.New("a UHF reader takes no --board")
	case s.moves > 0 && count*s.config.Antennas == 1:
		err = errors.New("moves needs a second antenna")
	case dials && port == 0:
		err = errors.New("the port cannot be 0")
	case !dials && port+count-1 > math.MaxUint16:
		err = errors.New("the readers take one port each, and there are not that many left")
	}
	if err != nil {
		return nil, reader.UsageError{Err: err}
	}
	// With more tags than this, each would be seen so seldom that it might seem to have left.
	s.present = cmp.Or(s.present, min(max(count*s.config.Rate*2/3, 1), maxPresent))
	host = cmp.Or(host, "127.0.0.1")
	if dials {
		err = s.dial(host, port, count, &security)
	} else {
		err = s.listen(ctx, host, port, count, &security)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// listen starts readers on consecutive ports, or on any that are free if the first is 0.
func (s *stage) listen(ctx context.Context, host string, port, count int, security *endpoint.TLS) (err error) {
	config := s.config
	if config.TLS, err = security.Server(); err != nil {
		return err
	}
	if config.TLS != nil && len(config.TLS.Certificates) == 0 {
		own, err := selfSigned()
		if err != nil {
			return err
		}
		config.TLS.Certificates = []tls.Certificate{own}
	}
	for range count {
		config.Serial++
		r, err := Listen(ctx, endpoint.JoinAddress(host, port), config)
		if err != nil {
			return err
		}
		s.readers = append(s.readers, r)
		if port != 0 {
			port++
		}
	}
	return nil
}

func (s *stage) dial(host string, port, count int, security *endpoint.TLS) (err error) {
	config := s.config
	if config.TLS, err = security.Client(host); err != nil {
		return err
	}
	failed := func(err error) {
		select {
		case s.dialFaults <- err:
		default:
		}
	}
	for range count {
		config.Serial++
		s.readers = append(s.readers, Dial(endpoint.JoinAddress(host, port), config, failed))
	}
	return nil
}

// selfSigned makes a certificate such as a reader has from its factory.
func selfSigned() (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "emulated reader"},
		NotBefore: time.Now(),
		NotAfter:  time.Now().AddDate(1, 0, 0),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}

// Spec has a line for each value of --reader that is needed.
func (s *stage) Spec() string {
	specs := make([]string, len(s.readers))
	for i, r := range s.readers {
		specs[i] = r.Spec()
	}
	return strings.Join(slices.Compact(specs), "\n")
}

// Show implements reader.Stage, as a crowd of one.
func (s *stage) Show(ctx context.Context, tag reader.Tag, idle time.Duration) error {
	if transform, err := catalog.Find(tag.Transform); err != nil || transform.Gen2 == nil {
		return reader.ErrCannotShow
	}
	tags := []reader.CrowdTag{{Link: tag.Link}}
	return s.ShowCrowd(ctx, reader.Crowd{Tags: tags, Stay: idle, Once: true, Truth: io.Discard, Warn: func(error) {}})
}

func (s *stage) Close() error {
	for _, r := range s.readers {
		r.Close()
	}
	return nil
}
