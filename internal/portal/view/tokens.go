package view

import (
	"github.com/hip-portal/hip-portal/storage"
)

// A Token is an API token, without its text.
type Token struct {
	Name string       `json:"name"`
	Role storage.Role `json:"role"`
	Status
}

// OfToken returns the view of t.
func OfToken(t storage.Token) Token { return Token{t.Name, t.Role, status(t.CreatedAt, t.RevokedAt)} }

// A Change is an entry of the audit trail.
type Change struct {
	Time    string `json:"time" format:"date-time"`
	Actor   string `json:"actor" doc:"A token, or the account that ran a command"`
	Action  string `json:"action"`
	Subject string `json:"subject"`
}

// OfChange returns the view of c.
func OfChange(c storage.Change) Change { return Change{Time(c.Time), c.Actor, c.Action, c.Subject} }
