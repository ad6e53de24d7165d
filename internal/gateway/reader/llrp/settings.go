package llrp

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/llrp/endpoint"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
)

const (
	// unset is the value of a number that stays at the reader's default.
	unset = -1
	// maxName leaves room for a caller's ID and an antenna within hip.MaxReaderName.
	maxName            = 80
	minLeave, maxLeave = 300 * time.Millisecond, time.Hour
	maxPower           = 40 // in dBm
)

var validName = regexp.MustCompile(`^[\pL\pN][\pL\pN._:-]*$`)

// settings are what a value of --reader says.
type settings struct {
	address string // as given
	host    string
	port    int
	tls     endpoint.TLS
	from    []netip.Prefix // the sources that a listener admits

	name     string
	antennas []int // empty for all
	power    int   // in hundredths of a dBm, as in a reader's table
	channel  int
	session  int
	leave    time.Duration
	prompt   bool // the reader is known not to hold reports back

	authenticate bool
	keyID        int

	once bool
}

func parseSettings(spec string) (s *settings, err error) {
	s = &settings{power: unset, channel: unset, session: unset, keyID: unset, leave: reader.DefaultLeaveAfter}
	options := option.Set{
		"name":         s.setName,
		"antennas":     option.List(s.addAntenna),
		"power":        s.setPower,
		"channel":      option.Int(&s.channel, 1, math.MaxUint16),
		"session":      option.Int(&s.session, 0, 3),
		"leave":        s.setLeave,
		"reports":      onlyValue(&s.prompt, "prompt", ""),
		"authenticate": onlyValue(&s.authenticate, "zebra", ", which is experimental"),
		"key-id":       option.Int(&s.keyID, 0, math.MaxUint8),
	}
	s.tls.AddOptions(options)
	if strings.HasPrefix(spec, listenPrefix) {
		options["from"] = option.List(s.addSource)
	}
	if s.address, err = options.Parse(spec); err != nil {
		return nil, err
	}
	if s.host, s.port, err = endpoint.SplitAddress(s.address, s.tls.On); err != nil {
		return nil, err
	}
	if s.port == 0 {
		return nil, errors.New("the port cannot be 0")
	}
	if s.keyID != unset && !s.authenticate {
		return nil, errors.New("key-id needs authenticate=zebra, which is experimental")
	}
	s.keyID = max(s.keyID, 0)
	return s, nil
}

func onlyValue(into *bool, want, note string) func(string) error {
	return func(value string) error {
		if value != want {
			return errors.New("its only value is " + want + note)
		}
		*into = true
		return nil
	}
}

func (s *settings) setName(value string) error {
	if len(value) > maxName || !validName.MatchString(value) {
		return fmt.Errorf("it is up to %d bytes of letters, digits and . _ : -, and begins with no sign", maxName)
	}
	s.name = value
	return nil
}

func (s *settings) addAntenna(value string) error {
	var n int
	if err := option.Int(&n, 1, endpoint.MaxAntennas)(value); err != nil {
		return fmt.Errorf("%w, or several, as in 1+2", err)
	}
	if !slices.Contains(s.antennas, n) {
		s.antennas = append(s.antennas, n)
	}
	return nil
}

func (s *settings) setPower(value string) error {
	dBm, err := strconv.ParseFloat(value, 64)
	inRange := dBm >= 0 && dBm <= maxPower // which NaN is not
	if err != nil || !inRange {
		return fmt.Errorf("it is in dBm, from 0 to %d, such as 27.5", maxPower)
	}
	s.power = int(math.Round(100 * dBm))
	return nil
}

func (s *settings) setLeave(value string) (err error) {
	s.leave, err = time.ParseDuration(value)
	if err != nil || s.leave < minLeave || s.leave > maxLeave {
		return fmt.Errorf("it is a duration from %v to %v, such as 5s", minLeave, maxLeave)
	}
	return nil
}

func (s *settings) addSource(value string) error {
	network, err := netip.ParsePrefix(value)
	if address, addressErr := netip.ParseAddr(value); addressErr == nil {
		network, err = address.Unmap().Prefix(address.Unmap().BitLen())
	}
	if err != nil {
		return errors.New("it lists IP addresses or networks, as in 192.0.2.7+198.51.100.0/24")
	}
	s.from = append(s.from, network)
	return nil
}
