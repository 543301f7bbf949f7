// Package api serves the native HTTP API. It holds no rule: it binds the routes of package route to the node.
package api

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/chain/funding"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/feed"
	"github.com/freehold-net/freehold/internal/service/search"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/wire/route"
)

const (
	// maxBody bounds a request's body, unless its route sets another limit.
	maxBody = 1 << 20
	// catchUpWait is how long a request waits for the node to reach the height that it asks for.
	catchUpWait = 3 * time.Second
)

// Node is what the API serves.
type Node struct {
	Ledger *ledger.Ledger
	Engine *consensus.Engine
	// Faucet is nil unless the operator asked for one.
	Faucet  *funding.Faucet
	Version string
	Ports   map[string]int
	Health  *health.Board
	Log     *slog.Logger
	// Bucket is nil unless the node has one.
	Bucket *bucket.Bucket
}

// Server is the API. Routes and fields are added before it serves, never after.
type Server struct {
	Node
	// VaultAddress and AccountURL are shown in the status.
	VaultAddress, AccountURL string

	mux  *router
	huma huma.API
	// unlisted serves the hidden routes. Huma describes a hidden route's types all the same, so it has a description of its own, which is not served.
	unlisted huma.API
	metrics  *metrics
	started  time.Time
	// streams holds a token for each open stream.
	streams     chan struct{}
	lastStreams sync.Once

	profiles *feed.Index
	search   *search.Service
}

// New returns a server with the routes of the ledger.
func New(node Node) *Server {
	s := &Server{Node: node, mux: newRouter(node.Bucket), streams: make(chan struct{}, maxStreams), started: time.Now()}
	s.mux.ledgerOnly(s.ledgerRoutes)
	return s
}

func (s *Server) ledgerRoutes() {
	s.huma = newHuma(s.mux, s.Version, "/openapi")
	s.unlisted = newHuma(s.mux, s.Version, "")
	s.mux.HandleFunc("/", s.noRoute)
	s.networkRoutes()
	s.transactionRoutes()
	s.recordRoutes()
	s.identityRoutes()
	s.contractRoutes()
	s.documentRoutes()
	s.tokenRoutes()
	s.socialRoutes()
	s.accountRoutes()
	s.monitoringRoutes()
}

// Handler serves every route, to any origin.
func (s *Server) Handler() http.Handler {
	return serve.CORS(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := s.catchUp(r); err != nil {
			s.refuse(w, r, err)
			return
		}
		started := time.Now()
		s.mux.ServeHTTP(w, r)
		s.metrics.observe(r.Pattern, time.Since(started))
	}))
}

// OpenAPI describes the routes.
func (s *Server) OpenAPI() *huma.OpenAPI { return s.huma.OpenAPI() }

func (s *Server) noRoute(w http.ResponseWriter, r *http.Request) {
	serve.Refuse(w, http.StatusNotFound, fault.New(fault.NotFound, "there is no route %s %.200q", r.Method, r.URL.Path).Hint("see /openapi.json"))
}

func (s *Server) catchUp(r *http.Request) error {
	text := r.Header.Get(route.MinHeightHeader)
	if text == "" {
		return nil
	}
	height, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return fault.New(fault.InvalidInput, "the header %s is not a number", route.MinHeightHeader)
	}
	return s.awaitHeight(r.Context(), height)
}

func (s *Server) awaitHeight(ctx context.Context, height uint64) error {
	last, later := s.Ledger.Last()
	if last.Height >= height {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, catchUpWait)
	defer cancel()
	for ; last.Height < height; last, later = s.Ledger.Last() {
		select {
		case <-later:
		case <-ctx.Done():
			return fault.New(fault.Unavailable, "this node is at block %d, and the request needs %d", last.Height, height).
				Hint("try again shortly, or ask another node")
		}
	}
	return nil
}

// awaitState lets a request that comes in a new node's first moments wait for its first block.
func (s *Server) awaitState(ctx context.Context) {
	if s.Ledger.Head().Height == 0 {
		s.Engine.AwaitStart(ctx)
	}
}

// answer is a route's output as huma wants it.
type answer[Out any] struct {
	Status int
	Height uint64 `header:"Freehold-Height" doc:"A block at least as late as the one that the answer was read from."`
	Body   Out
}

// handle binds a route to a function. Each option may change how huma serves it.
func handle[In, Out any](s *Server, e route.Endpoint[In, Out], run func(context.Context, In) (Out, error), options ...func(*huma.Operation)) {
	handleStatus(s, e, func(ctx context.Context, in In) (Out, int, error) {
		out, err := run(ctx, in)
		return out, http.StatusOK, err
	}, options...)
}

func handleStatus[In, Out any](s *Server, e route.Endpoint[In, Out], run func(context.Context, In) (Out, int, error), options ...func(*huma.Operation)) {
	operation := describe(s, e)
	for _, option := range options {
		option(&operation)
	}
	api := s.huma
	if operation.Hidden {
		api = s.unlisted
		describeTypes[In, Out](api)
	}
	huma.Register(api, operation, func(ctx context.Context, in *In) (*answer[Out], error) {
		out, status, err := run(ctx, *in)
		if err != nil {
			return nil, s.problem(e.Method, err)
		}
		return &answer[Out]{status, s.Ledger.Head().Height, out}, nil
	})
}

// read serves a read of the ledger, and its proof.
func read[In, Out any](s *Server, r route.Read[In, Out]) {
	handle(s, r.Endpoint, func(ctx context.Context, in In) (Out, error) {
		s.awaitState(ctx)
		view := s.Ledger.View()
		defer view.Close()
		if view.Height == 0 {
			return *new(Out), txn.ErrNotStarted()
		}
		return r.Run(view, in)
	})
	prove(s, r)
}

// prove serves the proof of a read.
func prove[In, Out any](s *Server, r route.Read[In, Out]) {
	handle(s, r.Proof(), func(ctx context.Context, in In) (route.Proof, error) {
		s.awaitState(ctx)
		s.freshen(ctx)
		view := s.Ledger.View()
		defer view.Close()
		if view.Height == 0 {
			return route.Proof{}, txn.ErrNotStarted()
		}
		witness, err := view.Prove(func(from state.Reader) { _, _ = r.Run(from, in) }) // The client reaches the verdict itself.
		proof := route.Proof{Header: view.Height + 1, Height: view.Height, Witness: witness}
		if view.Unchanged {
			proof.Header = view.Height
		}
		return proof, err
	})
}
