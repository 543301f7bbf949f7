package api

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freehold-net/freehold/internal/route"
	"github.com/freehold-net/freehold/internal/serve"
)

// pipes is a listener in memory, so that the real time-outs run on the clock of a synctest bubble.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error { close(p); return nil }
func (pipes) Addr() net.Addr { return &net.TCPAddr{} }

// port serves a handler as a node's ports do.
type port struct {
	t        *testing.T
	listener pipes
	// closed has the time at which the server let each connection go.
	closed chan time.Time
}

func newPort(t *testing.T, handler http.Handler) port {
	p := port{t, make(pipes), make(chan time.Time, 2*maxStreams)}
	server := serve.HTTP(handler, slog.New(slog.DiscardHandler))
	server.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			p.closed <- time.Now()
		}
	}
	go server.Serve(p.listener) //nolint:errcheck // It ends when it is closed.
	t.Cleanup(func() { server.Close() })
	return p
}

func (p port) send(request string) net.Conn {
	near, far := net.Pipe()
	p.t.Cleanup(func() { near.Close() })
	p.listener <- far
	go io.WriteString(near, request) //nolint:errcheck // The server may hang up first.
	return near
}

func (p port) answer(conn net.Conn) (status int, header http.Header) {
	p.t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // Closing would read a stream to its end.
	if err != nil {
		p.t.Fatal(err)
	}
	return response.StatusCode, response.Header
}

func get(path string) string { return "GET " + path + " HTTP/1.1\r\nHost: node\r\n\r\n" }

func TestSlowAndIdleConnectionsAreDropped(t *testing.T) {
	trickle := func(conn net.Conn) {
		go io.Copy(io.Discard, conn) //nolint:errcheck // It ends with the connection.
		for err := error(nil); err == nil; _, err = conn.Write([]byte("x")) {
			time.Sleep(700 * time.Millisecond)
		}
	}
	listen := func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }
	for name, tc := range map[string]struct {
		request string
		then    func(net.Conn)
		after   time.Duration
	}{
		"silent":                {"", listen, 10 * time.Second},
		"trickles its headers":  {"GET / HTTP/1.1\r\nHost: node\r\nSlow: ", trickle, 10 * time.Second},
		"trickles its body":     {"POST / HTTP/1.1\r\nHost: node\r\nContent-Length: 1000\r\n\r\n", trickle, time.Minute},
		"never takes an answer": {get("/"), func(net.Conn) {}, 90 * time.Second},
		"idle after an answer":  {get("/"), listen, 2 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p, began := newPort(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })), time.Now()
				tc.then(p.send(tc.request))
				if held := (<-p.closed).Sub(began).Truncate(time.Second); held != tc.after {
					t.Errorf("it was held for %s, want %s", held, tc.after)
				}
			})
		})
	}
}

func TestLongHeadersAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPort(t, http.NotFoundHandler())
		for size, want := range map[int]int{63 << 10: http.StatusNotFound, 72 << 10: http.StatusRequestHeaderFieldsTooLarge} {
			if status, _ := p.answer(p.send(get("/" + strings.Repeat("x", size)))); status != want {
				t.Errorf("a URL of %d bytes: got %d, want %d", size, status, want)
			}
		}
		time.Sleep(time.Minute) // The server lingers before it hangs up.
	})
}

// streaming serves one stream, which sends an event now and then for ever.
func streaming(t *testing.T) (*Server, port) {
	s := &Server{mux: http.NewServeMux(), streams: make(chan struct{}, maxStreams)}
	s.huma = newHuma(s.mux, "test")
	stream(s, route.Get[route.None, string]("streamTicks", "/v1/ticks", "Ticks"), func(ctx context.Context, _ route.None, out *events[string]) error {
		for {
			if err := out.Send("1", "tick"); err != nil {
				return err
			}
			if err := out.Flush("1"); err != nil {
				return err
			}
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(keepAlive):
			}
		}
	})
	return s, newPort(t, s.mux)
}

func TestASubscriberThatNeverReadsIsDroppedAndOneThatReadsIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := streaming(t)
		began := time.Now()
		p.send(get("/v1/ticks"))
		go io.Copy(io.Discard, p.send(get("/v1/ticks"))) //nolint:errcheck // It ends with the connection.
		if held := (<-p.closed).Sub(began); held != 30*time.Second {
			t.Errorf("it was held for %s", held)
		}
		if time.Sleep(time.Hour); len(s.streams) != 1 || len(p.closed) != 0 {
			t.Errorf("after an hour there are %d streams", len(s.streams))
		}
	})
}

func TestAStreamPastTheLimitIsToldToWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, p := streaming(t)
		for range 1000 {
			p.send(get("/v1/ticks"))
		}
		synctest.Wait()
		if status, header := p.answer(p.send(get("/v1/ticks"))); status != http.StatusTooManyRequests || header.Get("Retry-After") == "" {
			t.Errorf("got %d, %v", status, header)
		}
		time.Sleep(stallTimeout + time.Second)
		if status, _ := p.answer(p.send(get("/v1/ticks"))); status != http.StatusOK {
			t.Errorf("once the stalled ones are dropped: got %d", status)
		}
	})
}
