// Package eth serves Ethereum's JSON-RPC for the ledger's EVM, over HTTP and WebSocket. It only translates.
package eth

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/rpc"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/compat/jsonrpc"
	"github.com/freehold-net/freehold/internal/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/serve"
	"github.com/freehold-net/freehold/internal/state/disk"
)

// Node is what the server translates for.
type Node struct {
	Ledger *ledger.Ledger
	Engine *consensus.Engine
	// Limiter has counted each HTTP request already. The server counts the further calls in a batch or on a socket.
	Limiter *serve.Limiter
	Version string
	Log     *slog.Logger
}

// Server is an http.Handler.
type Server struct {
	Node
	params  *txn.Params
	http    *rpc.Server
	filters *lru.Cache[rpc.ID, *filter]
	// subscriptions holds a token for each one that is running, on any socket.
	subscriptions chan struct{}

	// ctx ends when the node stops, and sockets then end too.
	ctx     context.Context
	sockets sync.WaitGroup
}

// New returns a server that runs until ctx ends.
func New(ctx context.Context, node Node) (*Server, error) {
	s := &Server{Node: node, params: &node.Ledger.Genesis.Params, subscriptions: make(chan struct{}, maxSubscriptions), ctx: ctx}
	var err error
	if s.filters, err = lru.New[rpc.ID, *filter](maxFilters); err != nil {
		return nil, err
	}
	s.http, err = s.newRPC(&subscriber{s: s})
	return s, err
}

// Wait returns once the context has ended and no socket uses the ledger. http.Server does not wait for sockets.
func (s *Server) Wait() { s.sockets.Wait() }

func (s *Server) newRPC(subscriptions *subscriber) (*rpc.Server, error) {
	server := jsonrpc.NewServer()
	return server, errors.Join(
		server.RegisterName("eth", stateAPI{s}),
		server.RegisterName("eth", chainAPI{s}),
		server.RegisterName("eth", logAPI{s}),
		server.RegisterName("eth", subscriptions),
		server.RegisterName("net", netAPI{s}),
		server.RegisterName("web3", web3API{s}),
	)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !jsonrpc.WantsSocket(r) {
		jsonrpc.ServeHTTP(w, r, s.Limiter, s.http)
		return
	}
	s.sockets.Add(1)
	defer s.sockets.Done()
	subscriptions := &subscriber{s: s, own: make(chan struct{}, maxSocketSubscriptions)}
	defer subscriptions.running.Wait()
	server, err := s.newRPC(subscriptions)
	if err != nil {
		http.Error(w, s.problem(err).Error(), http.StatusInternalServerError)
		return
	}
	if subscriptions.socket = jsonrpc.Accept(s.ctx, w, r, s.Limiter); subscriptions.socket != nil {
		subscriptions.socket.Serve(server)
	}
}

// read answers from one view of the ledger.
func read[T any](s *Server, answer func(*disk.View) (T, error)) (T, error) {
	view := s.Ledger.View()
	defer view.Close()
	out, err := answer(view)
	return out, s.problem(err)
}

// The codes of EIP-1474, and go-ethereum's for a revert.
const (
	codeReverted      = 3
	codeRefused       = -32000
	codeLimitExceeded = -32005
	codeInternal      = -32603
)

// problem turns any error into an answer. The cause of one that is not a refusal stays in the log.
func (s *Server) problem(err error) error {
	refusal := fault.As(err)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return jsonrpc.Problem("the request was cut short; try again", codeRefused, nil)
	case refusal == nil:
		s.Log.Error("an Ethereum request failed", "cause", err)
		return jsonrpc.Problem("the node failed to answer; its log has the cause", codeInternal, nil)
	case refusal.Code == fault.ExecutionReverted: // Libraries parse both the message and the data.
		return jsonrpc.Problem(refusal.Message, codeReverted, refusal.Details["data"])
	}
	code := codeRefused
	if refusal.Code == fault.LimitExceeded || refusal.Code == fault.Busy {
		code = codeLimitExceeded
	}
	return jsonrpc.Problem(strings.TrimSuffix(refusal.Message+"; "+refusal.Next, "; "), code, nil)
}
