//go:build linux

package main

import (
	"bytes"
	"crypto/rand"
	"io"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// startProxy returns the address of a proxy whose server echoes what it gets.
func startProxy(t *testing.T, eachWay time.Duration) string {
	socket := filepath.Join(t.TempDir(), "echo")
	server := need.Must(net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: socket}))
	t.Cleanup(func() { server.Close() })
	go func() {
		for {
			conn, err := server.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				_, _ = io.Copy(conn, conn)
			}()
		}
	}()
	listener := need.Must(net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { listener.Close() })
	go func() { _ = serve(t.Context(), listener, socket, eachWay) }()
	return listener.Addr().String()
}

func dial(t *testing.T, address string) *net.TCPConn {
	conn := need.Must(new(net.Dialer).DialContext(t.Context(), "tcp4", address))
	t.Cleanup(func() { conn.Close() })
	need.NoError(t, conn.SetDeadline(time.Now().Add(need.Patience)))
	return conn.(*net.TCPConn)
}

func TestBytesArriveInOrderAndThenTheClose(t *testing.T) {
	conn := dial(t, startProxy(t, time.Millisecond))
	sent := make([]byte, 4<<20)
	rand.Read(sent)
	go func() {
		_, _ = conn.Write(sent)
		_ = conn.CloseWrite()
	}()
	got, err := io.ReadAll(conn)
	need.NoError(t, err)
	if !bytes.Equal(got, sent) {
		t.Errorf("the %d bytes that came back are not the %d that were sent", len(got), len(sent))
	}
}

// A slow machine can only make an answer later, so it cannot fail this test.
func TestNoAnswerComesEarly(t *testing.T) {
	const eachWay = 5 * time.Millisecond
	conn := dial(t, startProxy(t, eachWay))
	for range 5 {
		began := time.Now()
		need.Must(conn.Write([]byte{1}))
		need.Must(conn.Read(make([]byte, 1)))
		if took := time.Since(began); took < 2*eachWay {
			t.Fatalf("an answer came after %v", took)
		}
	}
}

func TestDelaysDoNotAddUp(t *testing.T) {
	// If each chunk waited for the delay of the one before, they would outlast need.Patience.
	const chunks, delay = 1000, 100 * time.Millisecond
	l := need.Must(newLine(delay))
	defer l.close()
	from, sender := io.Pipe() // each write is one read, and so one chunk
	go func() {
		defer sender.Close()
		for range chunks {
			_, _ = sender.Write([]byte{1})
		}
	}()
	conn := dial(t, startProxy(t, 0))
	go l.carry(from, conn)
	got, err := io.ReadAll(conn)
	need.NoError(t, err)
	if len(got) != chunks {
		t.Errorf("%d of %d chunks have arrived", len(got), chunks)
	}
}

func TestAClientIsDroppedIfTheServerIsDown(t *testing.T) {
	listener := need.Must(net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer listener.Close()
	socket := filepath.Join(t.TempDir(), "none")
	go func() { _ = serve(t.Context(), listener, socket, time.Millisecond) }()
	got, err := io.ReadAll(dial(t, listener.Addr().String()))
	if err != nil || len(got) > 0 {
		t.Errorf("got %q and %v, want the end of the connection", got, err)
	}
}
