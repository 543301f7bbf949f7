package dapi

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"connectrpc.com/connect"
	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/chain/consensus"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

const (
	servicePath = "/org.dash.platform.dapi.v0.Platform/"
	// maxMessage is well above the largest transition, so that one a little too large gets Dash's own error.
	maxMessage = 128 << 10
	// maxNesting bounds the messages within messages of a request. A query's value can so hold lists 6 deep.
	maxNesting = 16
	maxTwins   = 1024
)

// Node is what the server translates for.
type Node struct {
	Ledger  *ledger.Ledger
	Engine  *consensus.Engine
	Limiter *serve.Limiter
	Version string
	Log     *slog.Logger
	// ProofKey signs the proofs.
	ProofKey *ProofKey
}

type server struct {
	Node
	methods map[string]http.Handler
	provers map[string]prover
	errors  *connect.ErrorWriter
	// twins leads from the hash of a broadcast transition to that of a copy, altered where it is not signed, that committed in its place.
	twins *lru.Cache[txn.Hash, txn.Hash]
}

// New returns the handler of the DAPI port. It applies the rate limit itself, so as to refuse in gRPC's terms.
func New(n Node) http.Handler {
	twins, _ := lru.New[txn.Hash, txn.Hash](maxTwins) // Only a size below 1 is an error.
	s := &server{n, map[string]http.Handler{}, nil, connect.NewErrorWriter(), twins}
	s.provers = s.listProvers()
	s.transitionMethods()
	s.identityMethods()
	s.contractMethods()
	s.tokenMethods()
	s.groupMethods()
	s.contestMethods()
	s.networkMethods()
	s.quorumRoutes()
	read(s, "getDocumentHistory", documentHistory)
	unary(s, "getDocuments", s.documents)
	unary(s, "getStatus", s.status)
	return serve.CORS(webText(s))
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	path, twoSlashes := strings.CutPrefix(r.URL.Path, "//")
	if twoSlashes {
		path = "/" + path
		r = r.WithContext(context.WithValue(r.Context(), evoKey{}, true))
	}
	var refusal *fault.Error
	switch method := s.methods[path]; {
	case !s.Limiter.Allow(r.RemoteAddr):
		refusal = fault.New(fault.Busy, "this client is over the node's rate limit").Hint("slow down")
	case method == nil:
		refusal = fault.New(fault.UnsupportedFeature, "Freehold does not serve %.100q", path).Hint("docs/dash-clients.md lists the calls that it does")
	case twoSlashes && r.ContentLength > maxMessage:
		refusal = fault.New(fault.LimitExceeded, "a request has at most %d bytes, not %d", maxMessage, r.ContentLength).Hint("send less at once")
	default:
		if twoSlashes {
			s.renewBlock(r.Context())
		}
		method.ServeHTTP(w, r)
		return
	}
	_ = s.errors.Write(w, r, s.callError(r.Context(), refusal)) // The client may be gone.
}

// unary adds a method. An error that is not already gRPC's is taken for that of a read.
func unary[In, Out any](s *server, name string, run func(context.Context, *In) (*Out, error)) {
	s.methods[servicePath+name] = connect.NewUnaryHandlerSimple(servicePath+name, func(ctx context.Context, in *In) (*Out, error) {
		out, err := run(ctx, in)
		if err != nil {
			return nil, s.callError(ctx, err)
		}
		return out, nil
	}, connect.WithReadMaxBytes(maxMessage), connect.WithCompression("gzip", nil, nil))
}

// message is a pointer to a generated message.
type message[T any] interface {
	*T
	proto.Message
}

func unwrap[T any, P message[T]](data []byte) (P, error) {
	in := P(new(T))
	if err := (proto.UnmarshalOptions{RecursionLimit: maxNesting}).Unmarshal(data, in); err != nil {
		return nil, fault.New(fault.InvalidInput, "the request cannot be read: %v", err).Hint("send the message that this call takes")
	}
	return in, nil
}

func unwrapV0[T any, P message[T]](call *pb.Call) (P, error) {
	v0, ok := call.Version.(*pb.Call_V0)
	if !ok {
		return nil, fault.New(fault.InvalidInput, "the request is of no version that this call has").Hint("send version 0")
	}
	return unwrap[T, P](v0.V0)
}

// query runs a read over the last block, and describes that block.
func query[In, Out any](s *server, in In, run func(state.Reader, In) (Out, error)) (out Out, _ *pb.Metadata, err error) {
	view := s.Ledger.View()
	defer view.Close()
	if view.Height == 0 {
		return out, nil, txn.ErrNotStarted()
	}
	out, err = run(view, in)
	return out, s.metadata(view.Height), err
}

func (s *server) metadata(height uint64) *pb.Metadata {
	last, _ := s.Ledger.Last()
	return &pb.Metadata{
		Height: height, CoreHeight: last.CoreHeight, Epoch: s.epoch(last.Time), TimeMs: last.Time,
		ProtocolVersion: bincode.Protocol, ChainId: s.Ledger.Genesis.Params.ChainID,
	}
}

func (s *server) epoch(time uint64) uint32 {
	params := &s.Ledger.Genesis.Params
	return uint32((time - min(time, params.GenesisTime)) / params.EpochLength)
}

// readInto adds a read, and says how its result is sent.
func readInto[T any, P message[T], Result, Out any](s *server, name string, run func(state.Reader, P) (Result, error), wrap func(Result, *pb.Metadata) (*Out, error)) {
	unary(s, name, reading(s, name, run, wrap))
}

// reading answers a read, with a proof if the request asks for one.
func reading[T any, P message[T], Result, Out any](
	s *server, name string, run func(state.Reader, P) (Result, error), wrap func(Result, *pb.Metadata) (*Out, error),
) func(context.Context, *pb.Call) (*Out, error) {
	return func(_ context.Context, call *pb.Call) (*Out, error) {
		if prover := s.provers[name]; prover.asked(call.GetV0()) {
			return proved[Out](s, prover, call.GetV0())
		}
		in, err := unwrapV0[T, P](call)
		if err != nil {
			return nil, err
		}
		result, metadata, err := query(s, in, run)
		if err != nil {
			return nil, err
		}
		return wrap(result, metadata)
	}
}

// read adds a read whose result is a message.
func read[T any, P message[T], Result proto.Message](s *server, name string, run func(state.Reader, P) (Result, error)) {
	readInto(s, name, run, asMessage[Result])
}

func asMessage[Result proto.Message](result Result, metadata *pb.Metadata) (*pb.Answer, error) {
	data, err := proto.Marshal(result)
	if err != nil {
		return nil, err
	}
	return asBytes(data, metadata)
}

func asBytes(result []byte, metadata *pb.Metadata) (*pb.Answer, error) {
	// An empty result must still be present.
	return &pb.Answer{Version: &pb.Answer_V0{V0: &pb.Result{Result: append([]byte{}, result...), Metadata: metadata}}}, nil
}

func asNumber(result uint64, metadata *pb.Metadata) (*pb.NumberAnswer, error) {
	return &pb.NumberAnswer{V0: &pb.NumberAnswer_Number{Result: &result, Metadata: metadata}}, nil
}
