package demo

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	gatewayName      = "dock-1"
	readerName       = "sim:demo"
	tagsPerTransform = 2
	frontDoor        = 0xA001
	// doorLimit is wider than a real door's, so that a busy machine cannot make
	// the demo fail.
	doorLimit = 100 * time.Millisecond
)

// A site is what an operator would have set up.
type site struct {
	store    *storage.Store
	key      relay.Key
	token    string
	tags     []sim.Tag
	stranger sim.Tag // has an enrolled tag's EPC, and not its secret
}

func newSite(ctx context.Context, f admin.Fleet) (s *site, err error) {
	s = &site{store: f.Store}
	if s.key, err = f.AddGateway(ctx, gatewayName); err != nil {
		return nil, err
	}
	if s.token, err = f.Store.CreateToken(ctx, "demo", storage.RoleAdmin); err != nil {
		return nil, err
	}
	if _, err := f.SaveDoor(ctx, frontDoor, true, storage.DoorChange{Label: new("Front door"), TimeLimit: new(doorLimit)}); err != nil {
		return nil, err
	}
	var rows sim.Rows
	for i, half := range f.Halves {
		e := admin.Enrolment{Count: tagsPerTransform, Transform: half.Name, Label: "pallet"}
		if half.HasDoors {
			e.Doors, e.Label = []transforms.DoorID{frontDoor}, "badge"
		}
		if e.First, err = epc.Parse(fmt.Sprintf("urn:epc:tag:sgtin-96:3.0614141.%d.6789", 812345+i)); err != nil {
			return nil, err
		}
		if err := f.Enroll(ctx, e, &rows); err != nil {
			return nil, err
		}
	}
	stranger := rows[0]
	stranger.Secret = []byte(rand.Text())
	tags, err := append(rows, stranger).Tags()
	if err != nil {
		return nil, err
	}
	s.tags, s.stranger = tags[:len(tags)-1], tags[len(tags)-1]
	return s, nil
}
