package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// streamWindow is the most read IDs that one query covers. A client that
	// stops reading keeps that many events in memory.
	streamWindow = 250
	// streamWriteTime is how long a client may leave events unread.
	streamWriteTime = 10 * time.Second
	keepAlive       = 15 * time.Second
)

func (s *server) addStreamRoute() {
	op := route{method: http.MethodGet, path: "/v1/reads/stream", role: storage.RoleRead,
		id: "stream-reads", summary: "Reads as they are committed, as server-sent events"}.operation()
	op.Responses = textResponse("text/event-stream", "Each event's data is a read, and its id resumes the stream after it.")
	huma.Register(s.api, op, func(ctx context.Context, in *streamInput) (*huma.StreamResponse, error) {
		stream, err := s.openStream(ctx, in)
		if err != nil {
			return nil, s.problem(op.OperationID, err)
		}
		if !s.streams.tryAcquire() {
			return nil, huma.Error503ServiceUnavailable(fmt.Sprintf("this portal already serves %d streams", maxStreams))
		}
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			defer s.streams.release()
			stream.serve(ctx)
		}}, nil
	})
}

type streamInput struct {
	ReadFilter
	LastEventID string `header:"Last-Event-ID" doc:"Resume after this event; 0 starts at the oldest read. Without it, only new reads are sent"`
}

// A stream is fed from the database, not from the exchanges. So it holds the
// reads of all portals, and a slow client has no queue that could grow.
type stream struct {
	*server
	filter storage.ReadFilter
	sent   int64 // no read up to this ID is still to be sent

	w         http.ResponseWriter
	control   *http.ResponseController
	lastWrite time.Time
}

func (s *server) openStream(ctx context.Context, in *streamInput) (*stream, error) {
	filter, err := in.parse()
	if err != nil {
		return nil, err
	}
	var latest storage.Revisions
	err = s.withDatabase(ctx, func(ctx context.Context) error {
		latest, err = s.store.Revisions(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	st := &stream{server: s, filter: filter, sent: latest.Reads}
	if in.LastEventID != "" {
		if st.sent, err = strconv.ParseInt(in.LastEventID, 10, 64); err != nil || st.sent < 0 || st.sent > latest.Reads {
			return nil, huma.Error400BadRequest("Last-Event-ID is not the id of an event of this stream")
		}
	}
	return st, nil
}

// serve returns when the client has gone, its token has been revoked, the
// database has failed or the portal is stopping.
func (st *stream) serve(request huma.Context) {
	ctx, token := request.Context(), storage.HashToken(bearer(request.Header("Authorization")))
	_, st.w = humago.Unwrap(request)
	st.control = http.NewResponseController(st.w)
	_ = st.control.SetReadDeadline(time.Time{})
	st.w.Header().Set("Content-Type", "text/event-stream")
	st.w.Header().Set("X-Accel-Buffering", "no")

	err := st.write([]byte(": open\n\n"))
	for err == nil {
		snapshot := st.Mirror.Latest()
		if _, valid := snapshot.Token(token); !valid || snapshot.Err != nil {
			return
		}
		select {
		case <-st.Stopping:
			return
		default:
		}
		switch {
		case time.Since(st.lastWrite) > keepAlive:
			err = st.write([]byte(": still here\n\n"))
		case st.sent < snapshot.Reads:
			err = st.send(ctx, min(snapshot.Reads, st.sent+streamWindow))
		default:
			_, err = st.Mirror.After(ctx, snapshot)
		}
	}
}

func (st *stream) send(ctx context.Context, through int64) error {
	var events []byte
	err := st.withDatabase(ctx, func(ctx context.Context) error {
		reads, err := st.store.ReadsBetween(ctx, st.filter, st.sent, through)
		for _, read := range reads {
			data, err := json.Marshal(view.OfRead(read))
			if err != nil {
				return err
			}
			events = fmt.Appendf(events, "id: %d\ndata: %s\n\n", read.ID, data)
		}
		return err
	})
	if st.sent = through; err != nil || events == nil {
		return err
	}
	return st.write(events)
}

func (st *stream) write(events []byte) error {
	st.lastWrite = time.Now()
	_ = st.control.SetWriteDeadline(st.lastWrite.Add(streamWriteTime))
	// Over HTTP/2 a deadline that passes ends the stream, even between writes.
	defer st.control.SetWriteDeadline(time.Time{}) //nolint:errcheck // the next write would fail too
	if _, err := st.w.Write(events); err != nil {
		return err
	}
	return st.control.Flush()
}
