// Package access decides who may pass which door when. A new door rule goes here,
// as a field of Request, a Decision that names the reason, and a step in Decide.
//
// The package is pure. It reads no database and no clock, so the caller brings
// every fact in the Request, and the same Request always gets the same Decision.
//
// It denies by default. The zero value of each type lets nobody in, and a caller
// must treat every Decision but Allowed as a refusal.
//
// Two checks are made elsewhere. Whether a tag holds the key for a door is for
// its transform to prove. Whether the tag has been revoked, or the door withdrawn
// from it, is checked by the transaction that commits the read.
package access

import "slices"

// A Door holds the rules of one door.
type Door struct {
	// AnyGateway lets every gateway serve the door. Otherwise only Gateways do.
	AnyGateway bool
	Gateways   []string
}

// A Request is all that is known of one attempt to pass a door.
type Request struct {
	// Door is nil if the door that the gateway names does not exist.
	Door *Door
	// Gateway is the name of the gateway that relays the tag.
	Gateway string
	// PlainPeer says that the sender is no gateway, but an address that the operator
	// trusts without a key. It cannot be on a door's list, and may serve every door.
	PlainPeer bool
}

// A Decision is Allowed, or else the reason why not.
type Decision int

// The decisions.
const (
	UnknownDoor Decision = iota // the door does not exist
	NotServed                   // the gateway is not one of those that serve the door
	Allowed
)

// Decide applies the rules of a door to a request.
func Decide(r Request) Decision {
	if r.Door == nil {
		return UnknownDoor
	}
	if !served(r) {
		return NotServed
	}
	return Allowed
}

// served reports whether the sender of a request may speak for its door.
func served(r Request) bool {
	return r.PlainPeer || r.Door.AnyGateway || slices.Contains(r.Door.Gateways, r.Gateway)
}
