// Package frequency serves the ledger as a node of Frequency does, over HTTP and WebSocket. It only translates: the
// ledger checks every extrinsic, and each answer is computed from its state. Start with runtime.go.
package frequency

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/rpc"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
	"github.com/freehold-net/freehold/internal/state/disk"
)

// Server is what the methods share.
type Server struct {
	jsonrpc.Node
	port *jsonrpc.Server
	// addressFormat is the SS58 format in which clients are told to spell accounts. They read any.
	addressFormat uint16

	translated *lru.Cache[[32]byte, []userdata.Chunk]
	contents   *lru.Cache[uint64, *contents]
	// headers has the height of each header that was given out lately, by the hash that a client computes for it.
	headers *lru.Cache[txn.Hash, uint64]
	early   earlyQueue
	// subscriptions holds a token for each one that is running, on any socket.
	subscriptions chan struct{}
}

func newServer(node jsonrpc.Node) *Server {
	s := &Server{Node: node, subscriptions: make(chan struct{}, maxSubscriptions)}
	// Only a size below 1 is an error.
	s.translated, _ = lru.New[[32]byte, []userdata.Chunk](keptTranslations)
	s.contents, _ = lru.New[uint64, *contents](keptContents)
	s.headers, _ = lru.New[txn.Hash, uint64](keptHeaders)
	return s
}

// New returns the handler of the Frequency port, which runs until ctx ends.
func New(ctx context.Context, node jsonrpc.Node, addressFormat uint16) (port *jsonrpc.Server, err error) {
	s := newServer(node)
	s.addressFormat = addressFormat
	first := sync.OnceValue(func() *runtime { return newRuntime(version1, addressFormat) })
	second := sync.OnceValue(func() *runtime { return newRuntime(version2, addressFormat) })
	s.port, err = jsonrpc.NewServer(ctx, node.Limiter, s.register(endpoint{runtime: second, refusesEmptyGrants: true}))
	if err != nil {
		return nil, err
	}
	return s.port, errors.Join(
		s.port.Mount("/v1", s.register(endpoint{runtime: first})),
		s.port.Mount("/v2", s.register(endpoint{runtime: second})),
	)
}

// endpoint is how one path of the port differs from the others.
type endpoint struct {
	runtime func() *runtime
	// refusesEmptyGrants is for the path that names no version. Code for 1.x sets a field there
	// that 2.0's metadata lacks, and so signs an empty list without knowing it.
	refusesEmptyGrants bool
}

func (s *Server) register(e endpoint) jsonrpc.Register {
	return func(server *rpc.Server, socket *jsonrpc.Socket) error {
		c, listing := newConnection(s, e, socket), new(rpcAPI)
		var errs []error
		for name, service := range map[string]any{
			"messages": messagesAPI{s}, "msa": msaAPI{s}, "statefulStorage": storageAPI{s}, "schemas": schemasAPI{}, "handles": handlesAPI{s},
			"frequency": frequencyAPI{s}, "frequencyTxPayment": capacityFeeAPI{}, "payment": paymentAPI{}, "engine": engineAPI{s},
			"author": authorAPI{c}, "chain": chainAPI{c}, "state": stateAPI{c}, "system": systemAPI{s}, "rpc": listing,
		} {
			errs = append(errs, server.RegisterName(name, service))
			for method := range reflect.TypeOf(service).Methods() {
				listing.methods = append(listing.methods, name+"_"+strings.ToLower(method.Name[:1])+method.Name[1:])
			}
		}
		slices.Sort(listing.methods)
		return errors.Join(errs...)
	}
}

// rpcAPI lists the methods. @polkadot/api offers only those that it finds here.
type rpcAPI struct{ methods []string }

func (api *rpcAPI) Methods() map[string][]string { return map[string][]string{"methods": api.methods} }

// The codes below 1000 are Frequency's, those above Substrate's, and the negative ones JSON-RPC's.
const (
	codePagination = 1
	codeSchema     = 3
	codeStorage    = 300
	codeBadFormat  = 1001
	codeInvalid    = 1010
	codeNonceTaken = 1014
	codeFull       = 1016
	codeState      = 4003
	codeNoMethod   = -32601
	codeParams     = -32602
	codeInternal   = -32603
)

// messages holds the fixed text that clients expect with each code. The cause goes in the error's data.
var messages = map[int]string{
	codePagination: "InvalidPaginationRequest", codeSchema: "InvalidSchemaId", codeStorage: "Runtime Error",
	codeBadFormat: "Extrinsic has invalid format", codeInvalid: "Invalid Transaction", codeNonceTaken: "Priority is too low",
	codeFull: "Immediately Dropped", codeState: "Client error",
	codeNoMethod: "Method not found", codeParams: "Invalid params", codeInternal: "Internal error",
}

func problem(code int, cause string) error { return jsonrpc.Problem(messages[code], code, cause) }

// explain gives a refusal the code. The cause of any other error stays in the log.
func (s *Server) explain(code int, err error) error {
	if refusal := fault.As(err); refusal != nil {
		return problem(code, jsonrpc.Explain(refusal))
	} else if err != nil {
		return problem(codeInternal, s.Failed("frequency", err))
	}
	return nil
}

// read answers from one view of the ledger. A refusal gets the code given.
func read[T any](s *Server, code int, answer func(*disk.View) (T, error)) (T, error) {
	view := s.Ledger.View()
	defer view.Close()
	out, err := answer(view)
	return out, s.explain(code, err)
}

func (s *Server) params() *txn.Params { return &s.Ledger.Genesis.Params }
