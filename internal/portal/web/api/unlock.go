package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addUnlockRoute() {
	op := route{method: http.MethodPost, path: "/v1/doors/{id}/unlock", role: storage.RoleAdmin,
		id: "unlock-door", summary: "Unlock a door once, and wait for its gateway to confirm that"}.operation()
	op.Description = "Any other outcome is a problem that has it as `unlock`: " +
		"502 is failed, 503 not taken, and 504 not confirmed."
	huma.Register(s.api, op, func(ctx context.Context, in *unlockInput) (*body[view.Unlock], error) {
		unlock, err := s.Admin.UnlockDoor(ctx, admin.UnlockRequest{Door: in.ID, Key: in.Key, Asked: time.Now()})
		if err != nil {
			return nil, s.problem(op.OperationID, err)
		}
		if status := web.UnlockStatus(unlock.Outcome); status != http.StatusOK {
			problem := huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: unlock.Explanation}
			return nil, &unlockProblem{problem, view.OfUnlock(unlock)}
		}
		return &body[view.Unlock]{view.OfUnlock(unlock)}, nil
	})
}

type unlockInput struct {
	DoorPath
	Key string `header:"Idempotency-Key" doc:"For a day, a token's requests with one key are one request"`
}

// An unlockProblem is problem+json with the outcome as a further member.
type unlockProblem struct {
	huma.ErrorModel
	Unlock view.Unlock `json:"unlock"`
}
