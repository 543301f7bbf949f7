// Package frequency serves Frequency's read RPCs for the ledger's DSNP state, over HTTP and WebSocket. It only translates.
package frequency

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/rpc"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/compat/jsonrpc"
	"github.com/freehold-net/freehold/internal/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/serve"
	"github.com/freehold-net/freehold/internal/state/disk"
)

// Node is what the server translates for.
type Node struct {
	Ledger  *ledger.Ledger
	Engine  *consensus.Engine
	Limiter *serve.Limiter
	Version string
	Log     *slog.Logger
}

// Server is an http.Handler.
type Server struct {
	Node
	http       *rpc.Server
	translated *lru.Cache[[32]byte, []userdata.Chunk]

	// ctx ends when the node stops, and sockets then end too.
	ctx     context.Context
	sockets sync.WaitGroup
}

// New returns a server that runs until ctx ends.
func New(ctx context.Context, node Node) (s *Server, err error) {
	s = &Server{Node: node, ctx: ctx}
	if s.translated, err = lru.New[[32]byte, []userdata.Chunk](keptTranslations); err != nil {
		return nil, err
	}
	s.http, err = s.newRPC(nil)
	return s, err
}

// Close returns once the context has ended and no socket uses the ledger. http.Server does not wait for sockets.
func (s *Server) Close() error {
	s.sockets.Wait()
	return nil
}

// newRPC makes the server for one socket, or with nil for HTTP.
func (s *Server) newRPC(socket *jsonrpc.Socket) (*rpc.Server, error) {
	server, listing := jsonrpc.NewServer(), new(rpcAPI)
	var errs []error
	for name, service := range map[string]any{
		"messages": messagesAPI{s}, "msa": msaAPI{s}, "statefulStorage": storageAPI{s}, "schemas": schemasAPI{},
		"chain": chainAPI{s}, "state": stateAPI{socket}, "system": systemAPI{s}, "rpc": listing,
	} {
		errs = append(errs, server.RegisterName(name, service))
		for method := range reflect.TypeOf(service).Methods() {
			listing.methods = append(listing.methods, name+"_"+strings.ToLower(method.Name[:1])+method.Name[1:])
		}
	}
	slices.Sort(listing.methods)
	return server, errors.Join(errs...)
}

// rpcAPI lists the methods. @polkadot/api offers only those that it finds here.
type rpcAPI struct{ methods []string }

func (api *rpcAPI) Methods() map[string][]string { return map[string][]string{"methods": api.methods} }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !jsonrpc.WantsSocket(r) {
		jsonrpc.ServeHTTP(w, r, s.Limiter, s.http)
		return
	}
	s.sockets.Add(1)
	defer s.sockets.Done()
	socket := jsonrpc.Accept(s.ctx, w, r, s.Limiter)
	if socket == nil {
		return
	}
	defer socket.Close()
	if server, err := s.newRPC(socket); err == nil { // New has shown that it does not fail.
		socket.Serve(server)
	}
}

// The first three codes are Frequency's, and the others JSON-RPC's.
const (
	codePagination = 1
	codeSchema     = 3
	codeStorage    = 300
	codeNoMethod   = -32601
	codeParams     = -32602
	codeInternal   = -32603
)

// messages holds the fixed text that clients expect with each code. The cause goes in the error's data.
var messages = map[int]string{
	codePagination: "InvalidPaginationRequest", codeSchema: "InvalidSchemaId", codeStorage: "Runtime Error",
	codeNoMethod: "Method not found", codeParams: "Invalid params", codeInternal: "Internal error",
}

func problem(code int, cause string) error { return jsonrpc.Problem(messages[code], code, cause) }

// read answers from one view of the ledger. A refusal gets the code given, and the cause of any other error stays in the log.
func read[T any](s *Server, code int, answer func(*disk.View) (T, error)) (T, error) {
	view := s.Ledger.View()
	defer view.Close()
	out, err := answer(view)
	if refusal := fault.As(err); refusal != nil {
		return out, problem(code, strings.TrimSuffix(refusal.Message+"; "+refusal.Next, "; "))
	} else if err != nil {
		s.Log.Error("a Frequency request failed", "cause", err)
		return out, problem(codeInternal, "the node failed to answer; its log has the cause")
	}
	return out, nil
}
