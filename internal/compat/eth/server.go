// Package eth serves Ethereum's JSON-RPC for the ledger's EVM, over HTTP and WebSocket. It only translates.
package eth

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/rpc"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/serve"
	"github.com/freehold-net/freehold/internal/state/disk"
)

const (
	maxRequest     = 1 << 20
	maxBatch       = 100
	maxBatchAnswer = 16 << 20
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
	server := rpc.NewServer()
	server.SetBatchLimits(maxBatch, maxBatchAnswer)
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
	if strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		s.serveSocket(w, r)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if err != nil {
		serve.Refuse(w, http.StatusRequestEntityTooLarge, fault.New(fault.LimitExceeded, "a request must arrive whole, and have at most %d bytes", maxRequest).
			Hint("send fewer calls in a batch"))
		return
	}
	for range countCalls(body) - 1 {
		if !s.Limiter.Allow(r.RemoteAddr) {
			serve.Refuse(w, http.StatusTooManyRequests, fault.New(fault.Busy, "each call of a batch counts towards the rate limit").Hint("slow down"))
			return
		}
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	s.http.ServeHTTP(w, r)
}

// countCalls counts what is no batch, or one too long to be run, as one call.
func countCalls(message []byte) int {
	var batch []json.RawMessage
	// The RPC server also reads only the first value.
	if !bytes.HasPrefix(bytes.TrimSpace(message), []byte("[")) || json.NewDecoder(bytes.NewReader(message)).Decode(&batch) != nil || len(batch) > maxBatch {
		return 1
	}
	return max(len(batch), 1)
}

// read answers from one view of the ledger.
func read[T any](s *Server, answer func(*disk.View) (T, error)) (T, error) {
	view := s.Ledger.View()
	defer view.Close()
	out, err := answer(view)
	return out, s.problem(err)
}

// problem is a refusal as JSON-RPC has it.
type problem struct {
	message string
	code    int
	data    any
}

func (p problem) Error() string  { return p.message }
func (p problem) ErrorCode() int { return p.code }
func (p problem) ErrorData() any { return p.data }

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
		return problem{"the request was cut short; try again", codeRefused, nil}
	case refusal == nil:
		s.Log.Error("an Ethereum request failed", "cause", err)
		return problem{"the node failed to answer; its log has the cause", codeInternal, nil}
	case refusal.Code == fault.ExecutionReverted: // Libraries parse both the message and the data.
		return problem{refusal.Message, codeReverted, refusal.Details["data"]}
	}
	p := problem{strings.TrimSuffix(refusal.Message+"; "+refusal.Next, "; "), codeRefused, nil}
	if refusal.Code == fault.LimitExceeded || refusal.Code == fault.Busy {
		p.code = codeLimitExceeded
	}
	return p
}
