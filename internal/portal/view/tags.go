package view

import (
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
)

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

// An Authority is a supplier whose tags' certificates are trusted.
type Authority struct {
	Name     string `json:"name"`
	Curve    string `json:"curve"`
	NotAfter string `json:"not_after" format:"date-time"`
	Subject  string `json:"subject"`
}

// OfAuthority returns the view of a.
func OfAuthority(a admin.Authority) Authority {
	return Authority{a.Name, a.Curve, Time(a.NotAfter), a.Subject}
}
