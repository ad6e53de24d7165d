// Package view is how stored things look in JSON, on the command line and in
// the API alike.
package view

import (
	"time"
)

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

// Time formats t as RFC 3339, in UTC and with milliseconds.
func Time(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }
