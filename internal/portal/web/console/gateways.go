package console

import (
	"context"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// silentAfter is the time of four reports of a gateway.
	silentAfter = 20 * time.Second
	rotateGrace = time.Hour
)

// A badge is a state in a word. Its tone is good, warn, bad or off.
type badge struct{ Tone, Text string }

type gatewayRow struct {
	storage.Gateway
	Health  badge
	Readers []readerRow
}

type readerRow struct {
	storage.Contact
	Health badge
}

func gatewayRowOf(g storage.Gateway, now time.Time) gatewayRow {
	row := gatewayRow{Gateway: g, Health: badge{"good", "Online"}}
	for _, r := range g.Readers {
		health := badge{"good", "Working"}
		switch {
		case now.Sub(r.HeardAt) > silentAfter:
			health = badge{"off", "No word"}
		case r.Fault != "":
			health, row.Health = badge{"bad", "Fault"}, badge{"warn", "Reader fault"}
		}
		row.Readers = append(row.Readers, readerRow{r, health})
	}
	switch {
	case !g.RevokedAt.IsZero():
		row.Health, row.Readers = badge{"off", "Revoked"}, nil
	case g.Last.HeardAt.IsZero():
		row.Health = badge{"off", "Never heard"}
	case now.Sub(g.Last.HeardAt) > silentAfter:
		row.Health = badge{"bad", "Silent"}
	}
	return row
}

func (c *console) gateways(ctx context.Context, v *visit) (page, error) {
	var data struct {
		Gateways []gatewayRow
		Pager    pager
	}
	gateways, err := c.store.Gateways(ctx, v.cursor(), pageSize+1)
	gateways, data.Pager = paged(v, "/gateways", gateways, func(g storage.Gateway) string { return g.Name })
	for _, g := range gateways {
		data.Gateways = append(data.Gateways, gatewayRowOf(g, time.Now()))
	}
	return page{template: "gateways", Title: "Gateways", Section: "gateways", Live: "/gateways?" + v.URL.RawQuery, Data: data}, err
}

func (c *console) addGateway(ctx context.Context, v *visit) (page, error) {
	name := strings.TrimSpace(v.PostForm.Get("name"))
	key, err := c.Fleet.AddGateway(ctx, name)
	if err != nil {
		return again(ctx, v, c.gateways, err)
	}
	return c.gatewayKey(v, name, key), nil
}

func (c *console) gatewayKey(v *visit, name string, key relay.Key) page {
	address := c.HIP.String()
	if c.HIP.Addr().IsUnspecified() {
		// The name by which the operator reaches this machine is the best guess.
		address = net.JoinHostPort((&url.URL{Host: v.Host}).Hostname(), strconv.Itoa(int(c.HIP.Port())))
	}
	return page{template: "gatewaykey", Title: "The key of " + name, Section: "gateways",
		Data: struct{ Name, Key, Portal string }{name, key.Text(), address}}
}

// A question asks before a step that cannot be undone. Its form posts to its own URL.
type question struct{ Subject, Consequence, Button, Back string }

func askToRotate(_ context.Context, v *visit) (page, error) {
	return page{template: "question", Title: "Give this gateway a new key?", Section: "gateways", Data: question{
		v.PathValue("name"),
		"Its present key works for one more hour. If that key was stolen, run “portal gateways rotate” instead: " +
			"that ends the key at once, and the gateway keeps its doors.",
		"Make a new key", "/gateways",
	}}, nil
}

func (c *console) rotateGateway(ctx context.Context, v *visit) (page, error) {
	key, err := c.Fleet.RotateGateway(ctx, v.PathValue("name"), rotateGrace)
	return c.gatewayKey(v, v.PathValue("name"), key), err
}

func askToRevokeGateway(_ context.Context, v *visit) (page, error) {
	return page{template: "question", Title: "Revoke this gateway?", Section: "gateways", Data: question{
		v.PathValue("name"), "Its key stops working within a second, and it is taken off its doors. Its reads are kept.",
		"Revoke gateway", "/gateways",
	}}, nil
}

func (c *console) revokeGateway(ctx context.Context, v *visit) (page, error) {
	return seeOther("/gateways?done=gateway-revoked"), c.store.RevokeGateway(ctx, v.PathValue("name"))
}
