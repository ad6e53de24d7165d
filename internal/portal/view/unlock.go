package view

import "github.com/hip-portal/hip-portal/internal/portal/admin"

// An Unlock is the outcome of a request to unlock a door.
type Unlock struct {
	Request       string `json:"request" doc:"Its number in the audit trail"`
	Door          string `json:"door"`
	Outcome       string `json:"outcome" enum:"confirmed,failed,not_confirmed,not_taken"`
	Gateway       string `json:"gateway,omitempty" doc:"The one that took the request"`
	MayHaveOpened bool   `json:"may_have_opened" doc:"False if it is certain that the request opened nothing"`
	Repeated      bool   `json:"repeated,omitempty" doc:"This is the outcome of an earlier request with the same key"`
	Explanation   string `json:"explanation"`
}

// OfUnlock returns the view of an outcome.
func OfUnlock(u admin.Unlock) Unlock {
	return Unlock{
		Request: u.Request, Door: u.Door.String(), Outcome: string(u.Outcome), Gateway: u.Gateway,
		MayHaveOpened: u.MayHaveOpened, Repeated: u.Repeated, Explanation: u.Explanation,
	}
}
