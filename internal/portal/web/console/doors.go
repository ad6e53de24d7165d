package console

import (
	"context"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func doorPath(id transforms.DoorID) string { return "/doors/" + id.String() }

func (c *console) doors(ctx context.Context, r *request) (page, error) {
	doors, links, err := paged(r, "/doors", func(p admin.Paging) (admin.Page[storage.Door], error) {
		return c.Admin.Doors(ctx, "", p)
	})
	data := struct {
		Doors []storage.Door
		Pager pager
	}{doors, links}
	return page{template: "doors", Title: "Doors", Section: "doors", Data: data}, err
}

func (c *console) addDoor(ctx context.Context, r *request) (page, error) {
	id, err := admin.ParseDoor(r.field("id"))
	if err == nil {
		_, err = c.Admin.AddDoor(ctx, id, admin.DoorSettings{Label: new(r.field("label"))})
	}
	if err != nil {
		return again(ctx, r, c.doors, err)
	}
	return seeOther(doorPath(id) + "?done=door-added"), nil
}

func (c *console) door(ctx context.Context, r *request) (page, error) {
	id, err := admin.ParseDoor(r.PathValue("id"))
	if err != nil {
		return page{}, err
	}
	door, err := c.Admin.Door(ctx, id)
	if err != nil {
		return page{}, err
	}
	rules, err := c.Admin.Rules(ctx, id, admin.Paging{})
	if err != nil {
		return page{}, err
	}
	refusals, err := c.latestRefusals(ctx, storage.ReadFilter{Door: door.ID})
	if err != nil {
		return page{}, err
	}
	alarms, err := c.doorAlarms(ctx, r, id)
	if err != nil {
		return page{}, err
	}
	grants, links, err := paged(r, doorPath(id), func(p admin.Paging) (admin.Page[storage.Grant], error) {
		return c.Admin.DoorGrants(ctx, id, p)
	})
	data := struct {
		storage.Door
		Rules    admin.Page[admin.Rule]
		Grants   []storage.Grant
		Pager    pager
		Refusals []storedRefusalRow
		Alarms   alarmTable
	}{door, rules, grants, links, refusals, alarms}
	return page{template: "door", Title: "Door " + id.String(), Section: "doors", Data: data}, err
}

// unlock takes no turn at the database while it waits for the gateway.
func (c *console) unlock(ctx context.Context, r *request) (page, error) {
	unlock, err := c.Admin.UnlockDoor(ctx, admin.UnlockRequest{Door: r.PathValue("id"), Asked: time.Now()})
	if err != nil {
		return again(ctx, r, c.inTurn(c.door), err)
	}
	if unlock.Outcome == admin.UnlockConfirmed {
		return seeOther(doorPath(unlock.Door) + "?done=unlocked"), nil
	}
	outcome := problem{web.UnlockStatus(unlock.Outcome), unlock.Explanation}
	p, err := again(ctx, r, c.inTurn(c.door), outcome)
	if err != nil {
		return page{}, outcome // which matters more than why the door's page cannot be shown
	}
	return p, nil
}

// doorAndTag reads the door from the path, and the tag from the form.
func doorAndTag(r *request) (transforms.DoorID, epc.Identity, error) {
	door, err := admin.ParseDoor(r.PathValue("id"))
	if err != nil {
		return 0, epc.Identity{}, err
	}
	tag, err := admin.ParseEPC(r.field("epc"))
	return door, tag, err
}

func (c *console) grant(ctx context.Context, r *request) (page, error) {
	var granted admin.Granted
	door, tag, err := doorAndTag(r)
	if err == nil {
		granted, err = c.Admin.Grant(ctx, door, tag)
	}
	if err != nil {
		return again(ctx, r, c.door, err)
	}
	switch {
	case granted.NewKey == nil && len(granted.Warnings) > 0:
		return seeOther(doorPath(door) + "?done=granted-beside-rule"), nil
	case granted.NewKey == nil:
		return seeOther(doorPath(door) + "?done=granted"), nil
	}
	data := struct {
		Tag       storage.Tag
		Door, Key string
	}{granted.Tag, door.String(), fmt.Sprintf("%X", granted.NewKey)}
	return page{template: "doorkey", Title: "The tag’s key for door " + data.Door, Section: "doors", Data: data}, nil
}

func (c *console) withdraw(ctx context.Context, r *request) (page, error) {
	var withdrawn admin.Withdrawn
	door, tag, err := doorAndTag(r)
	if err == nil {
		withdrawn, err = c.Admin.Withdraw(ctx, door, tag)
	}
	if err != nil {
		return again(ctx, r, c.door, err)
	}
	if len(withdrawn.Warnings) > 0 {
		return seeOther(doorPath(door) + "?done=withdrawn-beside-rule"), nil
	}
	return seeOther(doorPath(door) + "?done=withdrawn"), nil
}
