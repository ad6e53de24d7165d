package console

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/storage"
)

const readCursor = "%d-%d"

func (c *console) findTag(ctx context.Context, text string) (storage.Tag, error) {
	id, err := epc.ParseIdentity(strings.TrimSpace(text))
	if err != nil {
		return storage.Tag{}, invalid(err)
	}
	return c.Fleet.Find(ctx, id)
}

func tagPath(tag storage.Tag) string { return "/tags/" + tag.EPC.String() }

type history struct {
	storage.Tag
	Weak     bool
	Grants   []storage.Grant
	Reads    []storage.Read
	Pager    pager
	Refusals []refusalRow
}

func (c *console) tag(ctx context.Context, v *visit) (page, error) {
	tag, err := c.findTag(ctx, v.PathValue("epc"))
	if err != nil {
		return page{}, err
	}
	transform, _ := catalog.Find(tag.Transform)
	h := history{Tag: tag, Weak: transform.Weak}
	if h.Grants, err = c.store.TagGrants(ctx, tag.ID); err != nil {
		return page{}, err
	}
	for _, run := range c.Portal.RecentRefusals() {
		if run.TagID == tag.ID {
			h.Refusals = append(h.Refusals, refusalRowOf(run))
		}
	}
	var (
		before     storage.ReadPosition
		millis, id int64
	)
	if _, err := fmt.Sscanf(v.cursor(), readCursor, &millis, &id); err == nil {
		before = storage.ReadPosition{Time: time.UnixMilli(millis), ID: id}
	}
	reads, err := c.store.Reads(ctx, storage.ReadFilter{EPCs: []epc.EPC{tag.EPC}}, before, pageSize+1)
	h.Reads, h.Pager = paged(v, tagPath(tag), reads, func(r storage.Read) string { return fmt.Sprintf(readCursor, r.Time.UnixMilli(), r.ID) })
	return page{template: "tag", Title: fmt.Sprintf("Tag %d", tag.ID), Section: "tags", Live: tagPath(tag) + "?" + v.URL.RawQuery, Data: h}, err
}

func (c *console) askToRevokeTag(ctx context.Context, v *visit) (page, error) {
	tag, err := c.findTag(ctx, v.PathValue("epc"))
	if err != nil {
		return page{}, err
	}
	return page{template: "question", Title: "Revoke this tag?", Section: "tags", Data: question{
		tag.EPC.Forms().URI + "\n" + tag.Label,
		"No portal will accept it again, at any reader or door. This cannot be undone. Its reads are kept. " +
			"To close one door, withdraw it on that door’s page. " +
			"To change the label, upload a list of epc and label.",
		"Revoke tag", tagPath(tag),
	}}, nil
}

func (c *console) revokeTag(ctx context.Context, v *visit) (page, error) {
	tag, err := c.findTag(ctx, v.PathValue("epc"))
	if err != nil {
		return page{}, err
	}
	return seeOther(tagPath(tag) + "?done=tag-revoked"), c.store.RevokeTag(ctx, tag.EPC)
}
