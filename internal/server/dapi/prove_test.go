package dapi_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/ledger/publish"
	"github.com/freehold-net/freehold/internal/server/dapi"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

// Whether a proof is right is for Dash's own verifiers to say, in interop/dash.

// proving is a call that asks for a proof.
func proving(method string, in proto.Message) []byte {
	request := protowire.AppendTag(must.Get(proto.Marshal(in)), dapi.ProveField(method), protowire.VarintType)
	return must.Get(proto.Marshal(&pb.Call{Version: &pb.Call_V0{V0: append(request, 1)}}))
}

func TestEveryReadCanBeProved(t *testing.T) {
	methods := pb.File_platform_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		switch name := string(methods.Get(i).Name()); name {
		case "broadcastStateTransition", "waitForStateTransitionResult", "getStatus", "getDocuments":
		default:
			if dapi.ProveField(name) == 0 {
				t.Errorf("%s has no prover", name)
			}
		}
	}
}

func TestAProofNamesAListedQuorum(t *testing.T) {
	w := ledgertest.New(t)
	c, alice := serveWorld(t, w), w.User("alice")
	got := c.result("getIdentity", proving("getIdentity", &pb.Blob{Value: alice.ID[:]}))
	proof := parse(got.Proof, &pb.Proof{})
	if got.Result != nil || !bytes.Contains(proof.Tree, bincode.EncodeKey(alice.NewKeys().Keys()[0])) {
		t.Errorf("the answer is %v, want only a proof, with alice's keys", got)
	}
	response := must.Get(http.Get(c.url + "/quorums")) //nolint:bodyclose // It is closed, which the linter cannot see through must.Get.
	defer response.Body.Close()
	var listed struct {
		Data []struct {
			Hash string `json:"quorum_hash"`
			Key  string
		}
	}
	must.Do(json.NewDecoder(response.Body).Decode(&listed))
	if len(listed.Data) != 1 || listed.Data[0].Hash != hex.EncodeToString(proof.QuorumHash) || listed.Data[0].Key != proofKey.String() {
		t.Errorf("the quorums are %v, and the proof is of %x", listed.Data, proof.QuorumHash)
	}
}

const meters = `{"documents": {"meter": {
	"type": "object", "additionalProperties": false, "documentsKeepHistory": true, "canBeDeleted": false, "required": ["unsigned"],
	"properties": {"unsigned": {"type": "integer", "minimum": 0, "position": 0}, "signed": {"type": "integer", "position": 1}},
	"indices": [{"name": "unsigned", "properties": [{"unsigned": "asc"}]}]}}}`

func publishMeter(owner *ledgertest.User, data value.Value) dash.Identifier {
	id := dash.ContractID(owner.ID, 1)
	owner.Do(&publish.Create{Contract: must.Get(value.ParseJSON([]byte(meters))).With("id", value.ID(id)).With("ownerId", value.ID(owner.ID))})
	entropy := sha256.Sum256(nil)
	owner.Do(&document.Batch{Contract: id, Actions: []document.Action{{Do: contract.ActionCreate, Type: "meter", Entropy: entropy[:], Data: data}}})
	return id
}

func TestTheLargestIntegersAreServed(t *testing.T) {
	w := ledgertest.New(t)
	c, largest := serveWorld(t, w), value.Uint(math.MaxUint64)
	id := publishMeter(w.User("alice"), value.Map(value.Field("unsigned", largest), value.Field("signed", largest)))
	in := &pb.TypedQuery{Contract: id[:], DocumentType: "meter", Where: []*pb.TypedQuery_Where{
		{Field: "unsigned", Value: &pb.Operand{Kind: &pb.Operand_Unsigned{Unsigned: math.MaxUint64}}},
	}}
	found := parse(c.result("getDocuments", v1(in)).Result, &pb.Documents{}).Documents.Values
	k := must.Get(document.Open(w.State(), id, "meter"))
	// Dash has no room for that value in a signed field, and one such document must not fail everyone's queries.
	if got := must.Get(bincode.DecodeDocument(k.Contract, k.Type, found[0])).Data.String(); got != `{"unsigned":18446744073709551615}` {
		t.Errorf("the document is %s", got)
	}
	in.Selects = []*pb.TypedQuery_Select{{Function: 1}}
	if got := parse(c.result("getDocuments", v1(in)).Result, &pb.Documents{}).Total.GetCount(); got != 1 {
		t.Errorf("the count is %d", got)
	}
}

func TestDocumentHistoryAndEpochs(t *testing.T) {
	w := ledgertest.New(t)
	c, alice := serveWorld(t, w), w.User("alice")
	reading := func(n uint64) value.Value { return value.Map(value.Field("unsigned", value.Uint(n))) }
	id := publishMeter(alice, reading(1))
	created := w.Time
	k := must.Get(document.Open(w.State(), id, "meter"))
	meter := must.Get(k.Find(w.State(), document.Query{})).Items[0].ID
	params := w.Ledger.Genesis.Params
	w.Time = params.GenesisTime + params.EpochLength
	firstOfEpoch := w.State().Height + 1
	for revision := uint64(2); revision <= 3; revision++ {
		alice.Do(&document.Batch{Contract: id, Actions: []document.Action{{Do: contract.ActionReplace, Type: "meter", ID: meter, Revision: revision, Data: reading(revision)}}})
	}
	for want, in := range map[string]*pb.RevisionsQuery{
		"[1 2 3]": {}, "[2 3]": {AfterMs: created}, "[2]": {Limit: &pb.Count{Value: 1}, Offset: &pb.Count{Value: 1}},
	} {
		in.Contract, in.DocumentType, in.Document = id[:], "meter", meter[:]
		var revisions []uint64
		for _, entry := range parse(c.result("getDocumentHistory", v0(in)).Result, &pb.History{}).Entries {
			revisions = append(revisions, must.Get(bincode.DecodeDocument(k.Contract, k.Type, entry.Value)).Revision)
		}
		if fmt.Sprint(revisions) != want {
			t.Errorf("%v gives revisions %v, want %s", in, revisions, want)
		}
	}
	long := &pb.RevisionsQuery{Contract: id[:], DocumentType: "meter", Document: meter[:], Limit: &pb.Count{Value: 11}}
	wantStatus(t, c.send("getDocumentHistory", v0(long)), connect.CodeInvalidArgument, "at most 10 versions")

	epochs := parse(c.result("getEpochsInfo", v0(&pb.EpochsQuery{})).Result, &pb.Epochs{}).Epochs
	if len(epochs) != 2 || epochs[0].Number != 1 || epochs[0].FirstHeight != firstOfEpoch || epochs[1].FirstHeight != 1 {
		t.Errorf("the epochs are %v, want 1 from block %d and then 0 from block 1", epochs, firstOfEpoch)
	}
}

// A client that fails to check a proof blames the node, and gives no cause.
func TestQueriesThatAClientCouldNotCheckAreRefused(t *testing.T) {
	w := ledgertest.New(t)
	c := serveWorld(t, w)
	id, _ := publishHandles(w.User("alice"))
	const equal, above = 0, 1
	realm := func(operator uint32, n uint64) *pb.TypedQuery_Where {
		return &pb.TypedQuery_Where{Field: "realm", Operator: operator, Value: &pb.Operand{Kind: &pb.Operand_Unsigned{Unsigned: n}}}
	}
	long := &pb.TypedQuery_Where{Field: "name", Value: &pb.Operand{Kind: &pb.Operand_Text{Text: strings.Repeat("a", 256)}}}
	for says, in := range map[string]*pb.TypedQuery{
		"order by realm":      {Where: []*pb.TypedQuery_Where{realm(above, 1)}},
		"as a value of realm": {Where: []*pb.TypedQuery_Where{realm(equal, math.MaxUint64)}},
		"as a value of name":  {Where: []*pb.TypedQuery_Where{realm(equal, 1), long}},
		"against no index":    {OrderBy: []*pb.TypedQuery_Order{{Field: "realm"}, {Field: "name"}, {Field: "$id"}}},
	} {
		in.Contract, in.DocumentType = id[:], "handle"
		c.result("getDocuments", v1(in))
		in.Prove = true
		wantStatus(t, c.send("getDocuments", v1(in)), connect.CodeInvalidArgument, says)
	}
}
