package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// streamWriteTime is how long a client may leave events unread.
	streamWriteTime = 10 * time.Second
	keepAlive       = 15 * time.Second
)

// stream registers a route of server-sent events. eventOf returns an item's ID, and its view.
func stream[In, Item any](
	s *server, r route, noun string,
	follow func(context.Context, *In) (*admin.Stream[Item], error), eventOf func(Item) (id int64, data any),
) {
	op := r.operation()
	op.Responses = textResponse("text/event-stream",
		"Each event's data is a "+noun+", and its id resumes the stream after it.")
	huma.Register(s.api, op, func(ctx context.Context, in *In) (*huma.StreamResponse, error) {
		items, err := follow(ctx, in)
		if errors.Is(err, admin.ErrNoSuchRead) || errors.Is(err, admin.ErrNoSuchMovement) ||
			errors.Is(err, admin.ErrNoSuchAlarmEvent) {
			err = badEventID()
		}
		if err != nil {
			return nil, s.problem(op.OperationID, err)
		}
		return &huma.StreamResponse{Body: func(request huma.Context) {
			defer items.Close()
			s.sendEvents(request, func(ctx context.Context) ([]byte, error) { return nextEvents(ctx, items, eventOf) })
		}}, nil
	})
}

// A Resumption is the header that says where a stream begins. It is exported for huma.
type Resumption struct {
	LastEventID string `header:"Last-Event-ID" doc:"Resume after this event; 0 is the start. By default, new ones"`
}

// after returns nil without the header.
func (r Resumption) after() (*int64, error) {
	if r.LastEventID == "" {
		return nil, nil
	}
	id, err := strconv.ParseInt(r.LastEventID, 10, 64)
	if err != nil {
		return nil, badEventID()
	}
	return &id, nil
}

func badEventID() error {
	return huma.Error400BadRequest("Last-Event-ID is not the id of an event of this stream")
}

// nextEvents returns the text of a stream's next events, which may be none.
func nextEvents[T any](ctx context.Context, items *admin.Stream[T], eventOf func(T) (int64, any)) ([]byte, error) {
	next, err := items.Next(ctx)
	if err != nil {
		return nil, err
	}
	var events []byte
	for _, item := range next {
		id, shown := eventOf(item)
		data, err := json.Marshal(shown)
		if err != nil {
			return nil, err
		}
		events = fmt.Appendf(events, "id: %d\ndata: %s\n\n", id, data)
	}
	return events, nil
}

// sendEvents returns when the client has gone, its token has been revoked, the database
// has failed or the portal is stopping.
func (s *server) sendEvents(request huma.Context, await func(context.Context) ([]byte, error)) {
	token := storage.HashToken(web.Bearer(request.Header("Authorization")))
	_, w := humago.Unwrap(request)
	events := newEventWriter(w)
	if err := events.write([]byte(": open\n\n")); err != nil {
		return
	}
	// The answer to HEAD has no body, so no failing write would ever end the loop.
	if request.Method() == http.MethodHead {
		return
	}
	for {
		next, err := await(request.Context())
		if err != nil || !s.Admin.StillValid(token) || s.isStopping() {
			return
		}
		if err := events.send(next); err != nil {
			return
		}
	}
}

func (s *server) isStopping() bool {
	select {
	case <-s.Stopping:
		return true
	default:
		return false
	}
}

// An eventWriter writes server-sent events.
type eventWriter struct {
	w         http.ResponseWriter
	control   *http.ResponseController
	lastWrite time.Time
}

func newEventWriter(w http.ResponseWriter) *eventWriter {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{})
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	return &eventWriter{w: w, control: control}
}

// send writes events. Without any, it keeps an idle connection alive.
func (e *eventWriter) send(events []byte) error {
	switch {
	case len(events) > 0:
		return e.write(events)
	case time.Since(e.lastWrite) < keepAlive:
		return nil
	}
	return e.write([]byte(": still here\n\n"))
}

func (e *eventWriter) write(events []byte) error {
	e.lastWrite = time.Now()
	_ = e.control.SetWriteDeadline(e.lastWrite.Add(streamWriteTime))
	// Over HTTP/2 a deadline that passes ends the stream, even between writes.
	defer e.control.SetWriteDeadline(time.Time{}) //nolint:errcheck // the next write would fail too
	if _, err := e.w.Write(events); err != nil {
		return err
	}
	return e.control.Flush()
}
