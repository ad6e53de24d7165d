package delivery

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// A receiver is the repository or a webhook.
type receiver struct {
	query epcis.Query // the zero query selects every event
	wrap  func([]epcis.Event, time.Time) epcis.Document
	post  func(context.Context, []byte) error
	close func()
	// repository is nil for a webhook, which has post instead.
	repository repository
}

func (c *courier) openReceiver(ctx context.Context) (receiver, error) {
	if c.delivery.ID != deliveries.Capture {
		return c.openWebhook(ctx)
	}
	repository := c.cfg.Repository
	to := receiver{wrap: epcis.CaptureDocument, repository: repository, close: repository.Close}
	if c.cfg.DigitalLinks {
		to.wrap = captureWithDigitalLinks
	}
	return to, nil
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
		if d.EPCFormat == deliveries.DigitalLinks {
			writeDigitalLinks(list)
		}
		return epcis.QueryDocument(d.Query.Name, d.ID, list, now)
	}
	return receiver{query: query, wrap: wrap, post: webhook.Send, close: webhook.Close}, nil
}

func (r receiver) document(batch []events.Found) ([]byte, error) {
	list := make([]epcis.Event, len(batch))
	for i, found := range batch {
		list[i] = found.Event
	}
	return json.Marshal(r.wrap(list, time.Now()))
}

func captureWithDigitalLinks(list []epcis.Event, now time.Time) epcis.Document {
	writeDigitalLinks(list)
	return epcis.CaptureDocument(list, now)
}

// writeDigitalLinks writes each EPC and place that has a GS1 Digital Link as that link.
func writeDigitalLinks(list []epcis.Event) {
	for i, event := range list {
		list[i].ReadPoint.ID = epc.PlaceKey(event.ReadPoint.ID)
		list[i].BizLocation.ID = epc.PlaceKey(event.BizLocation.ID)
		if id, err := epc.ParseIdentity(event.EPCs[0]); err == nil {
			list[i].EPCs = []string{cmp.Or(id.Forms().DigitalLink, event.EPCs[0])}
		}
	}
}
