package delivery

import (
	"context"
	"encoding/json"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// A receiver is the repository or a webhook.
type receiver struct {
	query epcis.Query // the zero query selects every event
	wrap  func([]epcis.Event, time.Time) epcis.Document
	post  func(context.Context, []byte) error
	close func()
	// setsAside says that the delivery goes on past an event that is refused. Otherwise
	// the event is sent until it is taken.
	setsAside bool
}

func (c *courier) openReceiver(ctx context.Context) (receiver, error) {
	if c.delivery.ID != deliveries.Capture {
		return c.openWebhook(ctx)
	}
	repository := c.cfg.Repository
	return receiver{wrap: epcis.CaptureDocument, post: repository.Send, close: repository.Close, setsAside: true}, nil
}

func (c *courier) openWebhook(ctx context.Context) (receiver, error) {
	d := c.delivery
	query, err := epcis.ParseQueryJSON([]byte(d.Query.Definition))
	if err != nil {
		return receiver{}, err
	}
	token, err := inTurn(ctx, c.Service, func(ctx context.Context) ([]byte, error) {
		return c.deliveries.SignatureToken(ctx, d)
	})
	if err != nil {
		return receiver{}, err
	}
	webhook, err := epcis.NewWebhook(d.Destination, token)
	if err != nil {
		return receiver{}, err
	}
	wrap := func(list []epcis.Event, now time.Time) epcis.Document {
		return epcis.QueryDocument(d.Query.Name, d.ID, list, now)
	}
	return receiver{query: query, wrap: wrap, post: webhook.Send, close: webhook.Close}, nil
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
