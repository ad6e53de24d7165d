package delivery

import (
	"context"
	"encoding/json"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/storage"
)

// A receiver is the repository or a webhook.
type receiver struct {
	query     epcis.Query
	wrap      func([]epcis.Event, time.Time) epcis.Document
	post      func(context.Context, []byte) error
	close     func()
	setsAside bool
}

func (c *courier) openReceiver(ctx context.Context) (receiver, error) {
	d := c.delivery
	if d.ID == storage.CaptureDelivery {
		return receiver{wrap: epcis.CaptureDocument, post: c.cfg.Repository.Send, close: c.cfg.Repository.Close, setsAside: true}, nil
	}
	query, err := epcis.ParseQueryJSON([]byte(d.Query.Definition))
	if err != nil {
		return receiver{}, err
	}
	token, err := ask(ctx, c.Service, func(ctx context.Context) ([]byte, error) { return c.store.SignatureToken(ctx, d) })
	if err != nil {
		return receiver{}, err
	}
	webhook, err := epcis.NewWebhook(d.Destination, token)
	if err != nil {
		return receiver{}, err
	}
	return receiver{query: query, post: webhook.Send, close: webhook.Close, wrap: func(list []epcis.Event, now time.Time) epcis.Document {
		return epcis.QueryDocument(d.Query.Name, d.ID, list, now)
	}}, nil
}

func (r receiver) send(ctx context.Context, batch []events.Found) error {
	list := make([]epcis.Event, len(batch))
	for i, found := range batch {
		list[i] = found.Event
	}
	document, err := json.Marshal(r.wrap(list, time.Now()))
	if err != nil {
		return err
	}
	return r.post(ctx, document)
}
