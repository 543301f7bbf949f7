package dapi

import (
	"context"
	"errors"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// documents answers in the version that it was asked in.
func (s *server) documents(_ context.Context, call *pb.Call) (*pb.Answer, error) {
	if v1, typed := call.Version.(*pb.Call_V1); typed {
		result, err := s.typedDocuments(v1.V1)
		return &pb.Answer{Version: &pb.Answer_V1{V1: result}}, err
	}
	in, err := unwrapV0[pb.CborQuery](call)
	if err != nil {
		return nil, err
	}
	q, err := cborClauses(in)
	if err != nil {
		return nil, err
	}
	if in.Prove {
		result, err := s.proveDocuments(in, q)
		return &pb.Answer{Version: &pb.Answer_V0{V0: result}}, err
	}
	found, metadata, err := query(s, in, func(r state.Reader, in *pb.CborQuery) (*pb.Blobs, error) { return find(r, in, q) })
	if err != nil {
		return nil, err
	}
	return asMessage(found, metadata)
}

// The functions that a query of version 1 may select.
const selectDocuments, selectCount = 0, 1

func (s *server) typedDocuments(request []byte) (*pb.Result, error) {
	in, err := unwrap[pb.TypedQuery](request)
	if err != nil {
		return nil, err
	}
	q, err := typedClauses(in)
	if err != nil {
		return nil, err
	}
	counts := slices.ContainsFunc(in.Selects, func(s *pb.TypedQuery_Select) bool { return s.Function == selectCount })
	if counts && in.Prove {
		return nil, fault.New(fault.UnsupportedFeature, "a client checks a count only against an index marked countable, which contracts of Dash's protocol %d lack", bincode.Protocol).
			Hint("use GET /v1/contracts/CONTRACT/documents/TYPE/count on the native API, or dash-platform-sdk with proofs: false")
	}
	if in.Prove {
		return s.proveDocuments(in, q)
	}
	found, metadata, err := query(s, in, func(r state.Reader, in *pb.TypedQuery) (*pb.Documents, error) {
		if counts {
			return count(r, in, q)
		}
		found, err := find(r, in, q)
		return &pb.Documents{Documents: found}, err
	})
	if err != nil {
		return nil, err
	}
	data, err := proto.Marshal(found)
	return &pb.Result{Result: data, Metadata: metadata}, err
}

func cborClauses(in *pb.CborQuery) (document.Query, error) {
	where, whereErr := parseCBOR(in.Where, "/where", document.ParseWhere)
	order, orderErr := parseCBOR(in.OrderBy, "/orderBy", document.ParseOrder)
	return document.Query{Where: where, OrderBy: order}, errors.Join(whereErr, orderErr)
}

func parseCBOR[T any](data []byte, path string, parse func(value.Value) ([]T, error)) ([]T, error) {
	if len(data) == 0 {
		return nil, nil
	}
	list, err := parseClauses(data)
	if err != nil {
		return nil, fault.At(err, path)
	}
	return parse(list)
}

// operators is in the order of their numbers.
var operators = []string{"==", ">", ">=", "<", "<=", "between", "betweenExcludeBounds", "betweenExcludeLeft", "betweenExcludeRight", "in", "startsWith"}

func hasUnknown[M proto.Message](m M) bool { return len(m.ProtoReflect().GetUnknown()) > 0 }

func unservedSelect(s *pb.TypedQuery_Select) bool {
	return hasUnknown(s) || (s.Function != selectDocuments && s.Function != selectCount)
}

func typedClauses(in *pb.TypedQuery) (q document.Query, _ error) {
	if hasUnknown(in) || slices.ContainsFunc(in.Selects, unservedSelect) || slices.ContainsFunc(in.Where, hasUnknown) || slices.ContainsFunc(in.OrderBy, hasUnknown) {
		return q, fault.New(fault.UnsupportedFeature, "the query aggregates a field, groups, joins or has an offset").
			Hint("ask for documents, or their count, with where, orderBy, limit and a start")
	}
	for _, clause := range in.Where {
		if uint64(clause.Operator) >= uint64(len(operators)) {
			return q, fault.New(fault.InvalidQuery, "there is no operator %d", clause.Operator).At("/where").Hint("use one of %v", operators)
		}
		v, err := operand(clause.Value)
		if err != nil {
			return q, err
		}
		q.Where = append(q.Where, document.Condition{Field: clause.Field, Operator: operators[clause.Operator], Value: v})
	}
	for _, clause := range in.OrderBy {
		q.OrderBy = append(q.OrderBy, document.Order{Field: clause.Field, Descending: !clause.Ascending})
	}
	return q, nil
}

func operand(o *pb.Operand) (v value.Value, err error) {
	switch kind := o.GetKind().(type) {
	case *pb.Operand_Boolean:
		v = value.Bool(kind.Boolean)
	case *pb.Operand_Signed:
		v = value.Int(kind.Signed)
	case *pb.Operand_Unsigned:
		v = value.Uint(kind.Unsigned)
	case *pb.Operand_Real:
		v = value.Float(kind.Real)
		if math.IsNaN(kind.Real) || math.IsInf(kind.Real, 0) {
			err = fault.New(fault.InvalidQuery, "a number is not finite").At("/where").Hint("leave a bound out to have none")
		}
	case *pb.Operand_Text:
		v = value.Text(kind.Text)
	case *pb.Operand_Binary:
		v = value.Bytes(kind.Binary)
	case *pb.Operand_List_:
		items := make([]value.Value, len(kind.List.GetItems()))
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = operand(kind.List.Items[i])
		}
		v = value.List(items...)
	}
	return v, err
}

// anyQuery is what the two versions have in common.
type anyQuery interface {
	GetContract() []byte
	GetDocumentType() string
	GetLimit() uint32
	GetStartAt() []byte
	GetStartAfter() []byte
}

func optionalID(raw []byte) (dash.Identifier, error) {
	if len(raw) == 0 {
		return dash.Identifier{}, nil
	}
	return identifier(raw)
}

// open finds the documents that a query is about, and adds its limit and its start to its clauses.
func open(r state.Reader, in anyQuery, q *document.Query) (*document.Collection, error) {
	id, idErr := identifier(in.GetContract())
	at, atErr := optionalID(in.GetStartAt())
	after, afterErr := optionalID(in.GetStartAfter())
	if err := errors.Join(idErr, atErr, afterErr); err != nil {
		return nil, err
	}
	q.Limit, q.StartAt, q.StartAfter = int(in.GetLimit()), at, after
	return document.Open(r, id, in.GetDocumentType())
}

func find(r state.Reader, in anyQuery, q document.Query) (*pb.Blobs, error) {
	k, err := open(r, in, &q)
	if err != nil {
		return nil, err
	}
	page, err := findPage(r, k, q)
	return &pb.Blobs{Values: page.encoded}, err
}

func count(r state.Reader, in anyQuery, q document.Query) (*pb.Documents, error) {
	k, err := open(r, in, &q)
	if err != nil {
		return nil, err
	}
	if !q.StartAt.IsZero() || !q.StartAfter.IsZero() {
		return nil, fault.New(fault.InvalidQuery, "a count has no start").Hint("narrow it with a condition")
	}
	total, err := document.NewTotals(r, nil).Of(k, q.Where)
	return &pb.Documents{Total: &pb.Documents_Total{Count: &total.Count}}, err
}

// documentHistory lists a document's revisions after a time, oldest first. Dash keeps them by time, so only the last of each block.
func documentHistory(r state.Reader, in *pb.RevisionsQuery) (*pb.History, error) {
	contractID, contractErr := identifier(in.Contract)
	id, idErr := identifier(in.Document)
	limit, limitErr := historySize(in.Limit)
	if err := errors.Join(contractErr, idErr, limitErr); err != nil {
		return nil, err
	}
	k, err := document.Open(r, contractID, in.DocumentType)
	if err != nil {
		return nil, err
	}
	seen := in.AfterMs
	firsts, err := collect(int(min(in.Offset.GetValue(), maxScan))+limit,
		func(page state.Page) (state.Paged[document.Revision], error) { return k.History(r, id, page) },
		func(revision document.Revision) bool {
			isNew := revision.Time > seen
			seen = max(seen, revision.Time)
			return isNew
		})
	if err != nil {
		return nil, err
	}
	out := new(pb.History)
	for _, first := range skip(firsts, in.Offset.GetValue(), limit) {
		last, err := k.At(r, id, first.Time)
		if err != nil {
			return nil, err
		}
		encoded, err := bincode.EncodeDocument(k.Contract, k.Type, last)
		if err != nil {
			return nil, err
		}
		out.Entries = append(out.Entries, &pb.History_Entry{TimeMs: first.Time, Value: encoded})
	}
	return out, nil
}
