package jsonrpc

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
)

// Node is what a port translates for.
type Node struct {
	Ledger *ledger.Ledger
	Engine *consensus.Engine
	// Limiter has counted each HTTP request already. The server counts the further calls in a batch or on a socket.
	Limiter *serve.Limiter
	Version string
	Log     *slog.Logger
}

// Register adds a port's methods, for one socket or, with nil, for HTTP.
type Register func(*rpc.Server, *Socket) error

// Server is the http.Handler of a port.
type Server struct {
	limiter *serve.Limiter
	// byPath has the methods under each path that was mounted. Those under "" serve every other.
	byPath map[string]methods

	// ctx ends when the node stops, and sockets then end too.
	ctx     context.Context
	running sync.WaitGroup
}

type methods struct {
	register Register
	http     *rpc.Server
}

// NewServer returns a server that runs until ctx ends.
func NewServer(ctx context.Context, limiter *serve.Limiter, register Register) (*Server, error) {
	s := &Server{limiter: limiter, byPath: make(map[string]methods), ctx: ctx}
	return s, s.Mount("", register)
}

// Mount serves other methods under one path. It must be called before the first request.
func (s *Server) Mount(path string, register Register) error {
	server, err := newRPC(register, nil)
	s.byPath[path] = methods{register, server}
	return err
}

func newRPC(register Register, socket *Socket) (*rpc.Server, error) {
	server := rpc.NewServer()
	server.SetBatchLimits(maxBatch, maxBatchAnswer)
	return server, register(server, socket)
}

// Go runs work that outlasts a call, and that returns once its context has ended.
func (s *Server) Go(work func(context.Context)) { s.running.Go(func() { work(s.ctx) }) }

// Close returns once the context has ended and no socket or other work uses the ledger. http.Server does not wait for sockets.
func (s *Server) Close() error {
	s.running.Wait()
	return nil
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	served, mounted := s.byPath[strings.TrimSuffix(r.URL.Path, "/")]
	if !mounted {
		served = s.byPath[""]
	}
	if strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		s.serveSocket(w, r, served.register)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if err != nil {
		serve.Refuse(w, http.StatusRequestEntityTooLarge, fault.New(fault.LimitExceeded, "a request must arrive whole, and have at most %d bytes", maxRequest).
			Hint("send fewer calls in a batch"))
		return
	}
	for range len(callsIn(body)) - 1 {
		if !s.limiter.Allow(r.RemoteAddr) {
			serve.Refuse(w, http.StatusTooManyRequests, fault.New(fault.Busy, "each call of a batch counts towards the rate limit").Hint("slow down"))
			return
		}
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	served.http.ServeHTTP(w, r)
}

func (s *Server) serveSocket(w http.ResponseWriter, r *http.Request, register Register) {
	s.running.Add(1)
	defer s.running.Done()
	socket := accept(s.ctx, w, r, s.limiter)
	if socket == nil {
		return
	}
	defer socket.background.Wait()
	defer socket.Close()
	stop := context.AfterFunc(r.Context(), socket.cancel) // A node ends its requests when it may no longer serve.
	defer stop()
	if server, err := newRPC(register, socket); err == nil { // Mount has shown that it does not fail.
		server.ServeCodec(rpc.NewCodec(socket), 0)
	}
}
