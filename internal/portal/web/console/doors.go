package console

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func parseDoor(text string) (transforms.DoorID, error) {
	id, err := transforms.ParseDoorID(strings.TrimSpace(text))
	if err != nil {
		return 0, invalid(err)
	}
	return id, nil
}

func doorPath(id transforms.DoorID) string { return "/doors/" + id.String() }

func (c *console) doors(ctx context.Context, v *visit) (page, error) {
	var data struct {
		Doors []storage.Door
		Pager pager
	}
	doors, err := c.store.Doors(ctx, uint32(v.cursorNumber()), pageSize+1)
	data.Doors, data.Pager = paged(v, "/doors", doors, func(d storage.Door) string { return fmt.Sprint(d.ID) })
	return page{template: "doors", Title: "Doors", Section: "doors", Data: data}, err
}

func (c *console) addDoor(ctx context.Context, v *visit) (page, error) {
	id, err := parseDoor(v.PostForm.Get("id"))
	if err == nil {
		_, err = c.Fleet.SaveDoor(ctx, id, true, storage.DoorChange{Label: new(strings.TrimSpace(v.PostForm.Get("label")))})
	}
	if err != nil {
		return again(ctx, v, c.doors, err)
	}
	return seeOther(doorPath(id) + "?done=door-added"), nil
}

func (c *console) door(ctx context.Context, v *visit) (page, error) {
	var data struct {
		storage.Door
		Grants []storage.Grant
		Pager  pager
	}
	id, err := parseDoor(v.PathValue("id"))
	if err != nil {
		return page{}, err
	}
	if data.Door, err = c.store.Door(ctx, uint32(id)); err != nil {
		return page{}, err
	}
	grants, err := c.store.DoorGrants(ctx, data.ID, v.cursorNumber(), pageSize+1)
	data.Grants, data.Pager = paged(v, doorPath(id), grants, func(g storage.Grant) string { return strconv.FormatInt(g.Tag.ID, 10) })
	return page{template: "door", Title: "Door " + id.String(), Section: "doors", Data: data}, err
}

func (c *console) doorAndTag(ctx context.Context, v *visit) (transforms.DoorID, storage.Tag, error) {
	id, err := parseDoor(v.PathValue("id"))
	if err != nil {
		return 0, storage.Tag{}, err
	}
	tag, err := c.findTag(ctx, v.PostForm.Get("epc"))
	return id, tag, err
}

func (c *console) grant(ctx context.Context, v *visit) (page, error) {
	var key []byte
	id, tag, err := c.doorAndTag(ctx, v)
	if err == nil {
		key, err = c.Fleet.Grant(ctx, id, tag.EPC)
	}
	switch {
	case err != nil:
		return again(ctx, v, c.door, err)
	case key == nil:
		return seeOther(doorPath(id) + "?done=granted"), nil
	}
	return page{template: "doorkey", Title: "The tag’s key for door " + id.String(), Section: "doors", Data: struct {
		Tag       storage.Tag
		Door, Key string
	}{tag, id.String(), fmt.Sprintf("%X", key)}}, nil
}

func (c *console) withdraw(ctx context.Context, v *visit) (page, error) {
	id, tag, err := c.doorAndTag(ctx, v)
	if err == nil {
		err = c.Fleet.Withdraw(ctx, id, tag.EPC)
	}
	if err != nil {
		return again(ctx, v, c.door, err)
	}
	return seeOther(doorPath(id) + "?done=withdrawn"), nil
}
