package jsonrpc

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/internal/serve/servetest"
)

// gate has a method that returns when it is let through.
type gate struct {
	begun atomic.Int32
	open  chan struct{}
}

func (g *gate) Pass() bool {
	g.begun.Add(1)
	<-g.open
	return true
}

func TestASocketIsNotReadWhileManyAnswersAreDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, port := &gate{open: make(chan struct{})}, servetest.NewPort(t)
		server, err := NewServer(t.Context(), nil, func(methods *rpc.Server, _ *Socket) error { return methods.RegisterName("gate", g) })
		if err != nil {
			t.Fatal(err)
		}
		go http.Serve(port, server) //nolint:errcheck // It ends when the port is closed.
		defer port.Close()
		defer close(g.open)
		c := port.Dial(1).Upgraded().Listen()

		// These get no answer, so they must not count as waiting for one.
		unanswered := servetest.Frame(`{"jsonrpc":"2.0","method":"gate_none"}`) + servetest.Frame(`[{"jsonrpc":"2.0","id":1,"result":1}]`)
		if _, err := io.WriteString(c, strings.Repeat(unanswered, 100)); err != nil {
			t.Fatal(err)
		}
		c.Send(strings.Repeat(servetest.Frame(`{"jsonrpc":"2.0","id":1,"method":"gate_pass"}`), 100))
		for want := int32(64); want <= 66; want++ {
			if synctest.Wait(); g.begun.Load() != want {
				t.Errorf("%d calls have begun, want %d", g.begun.Load(), want)
			}
			g.open <- struct{}{}
		}
	})
}
