package dapi_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"testing"

	"connectrpc.com/connect"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/ledger/publish"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

const scores = `{"documents": {"score": {
	"type": "object", "additionalProperties": false, "required": ["rank", "points"],
	"properties": {"rank": {"type": "integer", "position": 0}, "points": {"type": "integer", "position": 1}},
	"indices": [{"name": "rank", "properties": [{"rank": "asc"}]}]}}}`

func TestADocumentThatDashCannotHoldFailsNoList(t *testing.T) {
	w := ledgertest.New(t)
	c, alice := serveWorld(t, w), w.User("alice")
	id := dash.ContractID(alice.ID, 1)
	alice.Do(&publish.Create{Contract: must.Get(value.ParseJSON([]byte(scores))).With("id", value.ID(id)).With("ownerId", value.ID(alice.ID))})
	// Ranks 0, 2, 4 and 1,006 can be served, and no others.
	const last, batch = 1006, 50
	var actions []document.Action
	for rank := range uint64(last + 1) {
		points, entropy := value.Uint(math.MaxInt64+1), sha256.Sum256(fmt.Append(nil, rank))
		if rank == 0 || rank == 2 || rank == 4 || rank == last {
			points = value.Uint(math.MaxInt64)
		}
		data := value.Map(value.Field("rank", value.Uint(rank)), value.Field("points", points))
		actions = append(actions, document.Action{Do: contract.ActionCreate, Type: "score", Entropy: entropy[:], Data: data})
		if len(actions) == batch || rank == last {
			alice.Do(&document.Batch{Contract: id, Actions: actions})
			actions = nil
		}
	}
	k := must.Get(document.Open(w.State(), id, "score"))
	first := must.Get(k.Find(w.State(), document.Query{OrderBy: []document.Order{{Field: "rank"}}})).Items
	above := func(rank int64, limit uint32, startAfter []byte) *pb.TypedQuery {
		return &pb.TypedQuery{
			Contract: id[:], DocumentType: "score", Limit: limit, StartAfter: startAfter, OrderBy: []*pb.TypedQuery_Order{{Field: "rank", Ascending: true}},
			Where: []*pb.TypedQuery_Where{{Field: "rank", Operator: 1, Value: &pb.Operand{Kind: &pb.Operand_Signed{Signed: rank}}}},
		}
	}
	for want, in := range map[string]*pb.TypedQuery{"[0 2 4]": above(-1, 3, nil), "[2 4]": above(-1, 2, first[0].ID[:]), "[1006]": above(5, 0, nil)} {
		found := parse(c.result("getDocuments", v1(in)).Result, &pb.Documents{}).Documents.Values
		in.Prove = true
		proof := c.result("getDocuments", v1(in)).Proof
		var ranks []string
		for _, encoded := range found {
			ranks = append(ranks, must.Get(bincode.DecodeDocument(k.Contract, k.Type, encoded)).Data.Get("rank").String())
			if !bytes.Contains(proof, encoded) {
				t.Errorf("the proof of %s lacks a document", want)
			}
		}
		if fmt.Sprint(ranks) != want {
			t.Errorf("got the ranks %v, want %s", ranks, want)
		}
	}
	byID := &pb.TypedQuery{Contract: id[:], DocumentType: "score", Where: []*pb.TypedQuery_Where{
		{Field: "$id", Value: &pb.Operand{Kind: &pb.Operand_Binary{Binary: first[1].ID[:]}}},
	}}
	wantStatus(t, c.send("getDocuments", v1(byID)), connect.CodeUnimplemented, "has 9223372036854775808 as its points")
	wantStatus(t, c.send("getDocuments", v1(above(4, 0, nil))), connect.CodeUnimplemented, "as its points")
}
