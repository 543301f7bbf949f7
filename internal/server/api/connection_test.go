package api

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/testkit/servetest"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// streaming serves one stream, which sends an event now and then for ever.
func streaming(t *testing.T) (subscribe func() *servetest.Client) {
	s := &Server{mux: newRouter(nil), streams: make(chan struct{}, maxStreams)}
	s.huma = newHuma(s.mux, "test", "")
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
	port, server := servetest.NewPort(t), serve.HTTP(s.mux, slog.New(slog.DiscardHandler))
	go server.Serve(port) //nolint:errcheck // It ends when it is closed.
	t.Cleanup(func() { server.Close() })
	return func() *servetest.Client { return port.Dial(1).Send(servetest.Get("/v1/ticks")) }
}

func TestASubscriberThatNeverReadsIsDroppedAndOneThatReadsIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		subscribe := streaming(t)
		if deaf, reading := subscribe().Held(), subscribe().Listen().Held(); deaf != 30*time.Second || reading != servetest.Forever {
			t.Errorf("they were held for %s and %s", deaf, reading)
		}
	})
}

func TestAStreamPastTheLimitIsToldToWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		subscribe := streaming(t)
		for range 1000 {
			subscribe().Answer(http.StatusOK)
		}
		if header := subscribe().Answer(http.StatusTooManyRequests); header.Get("Retry-After") == "" {
			t.Errorf("the refusal has the headers %v", header)
		}
		time.Sleep(keepAlive + stallTimeout + time.Second)
		subscribe().Answer(http.StatusOK)
	})
}

func TestAWebSocketCarriesAStreamAndEndsItWhenItCloses(t *testing.T) {
	s := &Server{mux: newRouter(nil), streams: make(chan struct{}, maxStreams)}
	s.huma = newHuma(s.mux, "test", "")
	stream(s, route.Get[route.None, string]("streamTicks", "/v1/ticks", "Ticks"), func(ctx context.Context, _ route.None, out *events[string]) error {
		err := errors.Join(out.Send("1", "tick"), out.Flush("2"))
		<-ctx.Done()
		return err
	})
	server := httptest.NewServer(s.mux)
	defer server.Close()

	conn, _, err := websocket.Dial(t.Context(), server.URL+"/v1/ticks", nil) //nolint:bodyclose // The library closes it.
	if err != nil {
		t.Fatal(err)
	}
	_, message, err := conn.Read(t.Context())
	if want := "id: 1\ndata: \"tick\"\n\nid: 2\n\n"; err != nil || string(message) != want {
		t.Errorf("the message is %q, %v", message, err)
	}
	if err := conn.CloseNow(); err != nil {
		t.Fatal(err)
	}
	s.AwaitStreams()
}
