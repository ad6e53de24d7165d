package osdp

import (
	"cmp"
	"errors"
	"time"
)

// numberFaultTime is how long a bare card number counts against a reader, unless it then announces a card.
const numberFaultTime = time.Minute

var (
	errNoKey = errors.New("the keys file has no key for its address: " +
		"correct the address in --reader, or pair it with 'reader-gateway pair' and restart the gateway")
	errNoTransparentMode = errors.New("it has no transparent mode, so no badge can prove itself there: " +
		"use another reader, or cards=no if it is only for a door's wiring")
	errBareNumber = errors.New("the reader is not in transparent mode: it has sent a bare card number, " +
		"which proves nothing and opens nothing; switch off its own reading of cards if this goes on")
)

// health holds a device's faults. Only linkFault stops all of it from working.
type health struct {
	linkFault  error
	setupFault error     // what it lacks
	lastNumber time.Time // when it sent a bare card number
	reported   *string   // the words of the last report's fault, or nil before the first
}

// report tells the host how the device is, if that has changed.
func (d *device) report() {
	fault := cmp.Or(d.linkFault, d.setupFault)
	if time.Since(d.lastNumber) < numberFaultTime {
		fault = cmp.Or(fault, errBareNumber)
	}
	var words string
	if fault != nil {
		words = fault.Error()
	}
	if d.line.stopping() || d.reported != nil && *d.reported == words {
		return
	}
	d.reported = new(words)
	d.users[0].host.Report(d.name, fault)
}
