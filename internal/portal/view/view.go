// Package view is how stored things look in JSON, on the command line and in
// the API alike.
package view

import (
	"encoding/hex"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Read is an accepted exchange.
type Read struct {
	HIT       string    `json:"hit" example:"6a682e53516b516f2f58ce6025421ae6"`
	EPC       epc.Forms `json:"epc"`
	Label     string    `json:"label"`
	Transform string    `json:"transform"`
	Gateway   string    `json:"gateway"`
	Reader    string    `json:"reader"`
	Time      string    `json:"time" format:"date-time"`
	Door      string    `json:"door,omitempty"`
	Retries   uint8     `json:"retries,omitempty" doc:"Runs that the tag had to abandon before this one"`
	Data      string    `json:"data,omitempty" doc:"Hex: what the tag sent beside its proof"`
	Weak      bool      `json:"weak,omitempty" doc:"The transform can be replayed and forged"`
}

// OfRead returns the view of r.
func OfRead(r storage.Read) Read {
	transform, _ := catalog.Find(r.Transform)
	return Read{
		hip.HIT(r.HIT).String(), r.EPC.Forms(), r.Label, r.Transform, r.Gateway, r.Reader, Time(r.Time),
		transforms.DoorID(r.Door).String(), r.Retries, hex.EncodeToString(r.Data), transform.Weak,
	}
}

// A Status says whether a tag, a gateway or a token is still valid.
type Status struct {
	Status    string `json:"status" enum:"active,revoked"`
	CreatedAt string `json:"created_at" format:"date-time"`
	RevokedAt string `json:"revoked_at,omitempty" format:"date-time"`
}

func status(created, revoked time.Time) Status {
	if revoked.IsZero() {
		return Status{Status: "active", CreatedAt: Time(created)}
	}
	return Status{"revoked", Time(created), Time(revoked)}
}

// A Tag is an enrolled tag, without its secret.
type Tag struct {
	Number    int64     `json:"number" doc:"Names the tag in the portal's log"`
	EPC       epc.Forms `json:"epc"`
	Label     string    `json:"label"`
	Transform string    `json:"transform"`
	Status
}

// OfTag returns the view of t.
func OfTag(t storage.Tag) Tag {
	return Tag{t.ID, t.EPC.Forms(), t.Label, t.Transform, status(t.EnrolledAt, t.RevokedAt)}
}

// A Gateway is a gateway, without its key.
type Gateway struct {
	Name string `json:"name"`
	Status
	LastHeard string   `json:"last_heard,omitempty" format:"date-time"`
	Address   string   `json:"address,omitempty"`
	Readers   []Reader `json:"readers" nullable:"false"`
}

// A Reader is what a gateway has last said of one.
type Reader struct {
	Name      string `json:"name"`
	Healthy   bool   `json:"healthy"`
	Fault     string `json:"fault,omitempty"`
	LastHeard string `json:"last_heard" format:"date-time"`
}

// OfGateway returns the view of g.
func OfGateway(g storage.Gateway) Gateway {
	v := Gateway{Name: g.Name, Status: status(g.CreatedAt, g.RevokedAt), Readers: []Reader{}}
	if !g.Last.HeardAt.IsZero() {
		v.LastHeard, v.Address = Time(g.Last.HeardAt), g.Last.Address.String()
	}
	for _, r := range g.Readers {
		v.Readers = append(v.Readers, Reader{r.Reader, r.Fault == "", r.Fault, Time(r.HeardAt)})
	}
	return v
}

// A Token is an API token, without its text.
type Token struct {
	Name string       `json:"name"`
	Role storage.Role `json:"role"`
	Status
}

// OfToken returns the view of t.
func OfToken(t storage.Token) Token { return Token{t.Name, t.Role, status(t.CreatedAt, t.RevokedAt)} }

// A Door is a door's settings.
type Door struct {
	ID         string   `json:"id"`
	Label      string   `json:"label"`
	TimeLimit  int64    `json:"time_limit_us"`
	AnyGateway bool     `json:"any_gateway"`
	Gateways   []string `json:"gateways" nullable:"false"`
	CreatedAt  string   `json:"created_at" format:"date-time"`
}

// OfDoor returns the view of d.
func OfDoor(d storage.Door) Door {
	return Door{transforms.DoorID(d.ID).String(), d.Label, d.TimeLimit.Microseconds(), !d.Restricted, append([]string{}, d.Gateways...), Time(d.CreatedAt)}
}

// A Grant is a tag that has a key for a door.
type Grant struct {
	Door      string    `json:"door"`
	EPC       epc.Forms `json:"epc"`
	Label     string    `json:"label"`
	Status    string    `json:"status" enum:"granted,withdrawn,revoked"`
	GrantedAt string    `json:"granted_at" format:"date-time"`
}

// OfGrant returns the view of g.
func OfGrant(g storage.Grant) Grant {
	v := Grant{transforms.DoorID(g.Door).String(), g.Tag.EPC.Forms(), g.Tag.Label, "granted", Time(g.GrantedAt)}
	switch {
	case !g.Tag.RevokedAt.IsZero():
		v.Status = "revoked"
	case !g.WithdrawnAt.IsZero():
		v.Status = "withdrawn"
	}
	return v
}

// Time formats t as RFC 3339, in UTC and with milliseconds.
func Time(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// A Change is an entry of the audit trail.
type Change struct {
	Time    string `json:"time" format:"date-time"`
	Actor   string `json:"actor" doc:"A token, or the account that ran a command"`
	Action  string `json:"action"`
	Subject string `json:"subject"`
}

// OfChange returns the view of c.
func OfChange(c storage.Change) Change { return Change{Time(c.Time), c.Actor, c.Action, c.Subject} }
