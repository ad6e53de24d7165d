// Package web holds what the HTTP front ends share. They are the packages below it:
// api for programs, console for operators, and tap for phones. The packages brand and
// throttle serve the last of those.
package web

import (
	"net/http"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// FailureText is all that a caller is told of an admin.Failure. Its cause goes to the log.
const FailureText = "the database did not complete the request: try again, and see the portal's log"

var statuses = map[admin.Kind]int{
	admin.Failure:   http.StatusServiceUnavailable,
	admin.Malformed: http.StatusBadRequest,
	admin.Invalid:   http.StatusUnprocessableEntity,
	admin.BadFile:   http.StatusUnprocessableEntity,
	admin.TooLarge:  http.StatusRequestEntityTooLarge,
	admin.NotFound:  http.StatusNotFound,
	admin.Conflict:  http.StatusConflict,
	admin.Gone:      http.StatusGone,
	admin.Busy:      http.StatusServiceUnavailable,
}

// Status returns the HTTP status for a kind of error.
func Status(kind admin.Kind) int { return statuses[kind] }

var unlockStatuses = map[admin.UnlockOutcome]int{
	admin.UnlockConfirmed:    http.StatusOK,
	admin.UnlockFailed:       http.StatusBadGateway,
	admin.UnlockNotTaken:     http.StatusServiceUnavailable,
	admin.UnlockNotConfirmed: http.StatusGatewayTimeout,
}

// UnlockStatus returns the HTTP status for the outcome of a remote unlock.
func UnlockStatus(outcome admin.UnlockOutcome) int { return unlockStatuses[outcome] }

// Bearer returns the token in an Authorization header, or "" if it has another scheme.
func Bearer(authorization string) string {
	scheme, token, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// AllowUpload lifts the server's deadlines for a request that brings a tag list.
func AllowUpload(w http.ResponseWriter, limits admin.Limits) {
	control := http.NewResponseController(w)
	deadline := time.Now().Add(limits.ListTime)
	// These fail only for a writer that has no deadlines.
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline.Add(admin.RequestTime))
}
