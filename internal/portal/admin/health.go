package admin

import (
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// silentAfter is how long a gateway or a reader may go unheard before it counts as
// Silent. A gateway reports four times in that time.
const silentAfter = 20 * time.Second

// Health says how a gateway or a reader is.
type Health string

// A reader is Working, Faulty or Silent. A gateway is Faulty if one of its readers is.
const (
	Working    Health = "ok"
	Faulty     Health = "fault"
	Silent     Health = "silent"
	NeverHeard Health = "never_heard"
	Revoked    Health = "revoked"
)

// ReaderHealth judges a reader by the last word of it.
func ReaderHealth(reader storage.Contact, now time.Time) Health {
	switch {
	case now.Sub(reader.HeardAt) > silentAfter:
		return Silent
	case reader.Fault != "":
		return Faulty
	}
	return Working
}

// GatewayHealth judges a gateway by the last word from it, and by its readers.
func GatewayHealth(g storage.Gateway, now time.Time) Health {
	isFaulty := func(reader storage.Contact) bool { return ReaderHealth(reader, now) == Faulty }
	switch {
	case !g.RevokedAt.IsZero():
		return Revoked
	case g.Last.HeardAt.IsZero():
		return NeverHeard
	case now.Sub(g.Last.HeardAt) > silentAfter:
		return Silent
	case slices.ContainsFunc(g.Readers, isFaulty):
		return Faulty
	}
	return Working
}
