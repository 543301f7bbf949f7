package dapi

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/tokens"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/vectors"
)

// recordedProof is a reply that evo-sdk verified, or in the first row the key that signed them all. Package grove checks their trees.
type recordedProof struct {
	N                                                       int
	PrivateKey, PublicKey                                   vectors.Hex
	ResponseHex, TransitionHex, MetadataHex, ProofHex, Root vectors.Hex
	Digest, Signature                                       vectors.Hex
	Tree                                                    []struct {
		Path    []vectors.Hex
		Element vectors.Hex
	}
}

func (r recordedProof) metadata() *pb.Metadata { return must.Get(unwrap[pb.Metadata](r.MetadataHex)) }

func TestRecordedSignatures(t *testing.T) {
	rows := vectors.Lines[recordedProof](t, "testdata/proofs.jsonl")
	key := must.Get(NewProofKey([32]byte(rows[0].PrivateKey)))
	if key.String() != hex.EncodeToString(rows[0].PublicKey) {
		t.Errorf("the public key is %s", key)
	}
	for _, row := range rows[1:] {
		proof := must.Get(key.sign(grove.Hash(row.Root), make([]byte, 32), row.metadata()))
		// A digest has only one signature in BLS, so this shows that we signed the recorded one.
		if !bytes.Equal(proof.Signature, row.Signature) || !bytes.Equal(proof.Signature, must.Get(key.private.Sign(row.Digest))) {
			t.Errorf("row %d has the signature %x", row.N, proof.Signature)
		}
		proof.Tree = row.ProofHex
		answer := must.Get(unwrap[pb.Answer](row.ResponseHex))
		ours := &pb.Result{Proof: must.Get(proto.Marshal(proof)), Metadata: row.metadata()}
		if recorded := cmp.Or(answer.GetV0(), answer.GetV1()); !proto.Equal(ours, recorded) {
			t.Errorf("row %d is answered with\n%v, want\n%v", row.N, ours, recorded)
		}
	}
}

// These results are made up from the transition, and not read from the ledger.
func TestRecordedResults(t *testing.T) {
	const contractCreate, mint, transfer = 7, 24, 25
	rows := vectors.Lines[recordedProof](t, "testdata/proofs.jsonl")
	for _, n := range []int{contractCreate, mint, transfer} {
		row := rows[n-1]
		transition, _, err := bincode.Parse(row.TransitionHex)
		must.Do(err)
		var key, item []byte
		switch body := transition.Body.(type) {
		case *bincode.ContractCreate:
			key, item = contractKey, body.Contract.Encode()
		case *bincode.Batch:
			step := body.Steps[0]
			event := tokens.Event{Time: row.metadata().TimeMs, Height: row.metadata().Height, Note: *cmp.Or(step.Token.PublicNote, new(""))}
			if action := step.Token.Action; n == mint {
				event.Holder, event.Amount = *action.Mint.Recipient, action.Mint.Amount
			} else {
				event.Holder, event.Amount = action.Transfer.Recipient, action.Transfer.Amount
			}
			entry := bincode.HistoryEntry{Step: step, Signer: body.Owner, Token: tokens.Token{ID: dash.TokenID(step.Token.Contract, step.Token.Position)}}
			id := entry.ID()
			key, item = id[:], entry.Encode(event)
		}
		leaf := row.Tree[0]
		// An element ends with its value and one byte of flags.
		if !bytes.Equal(leaf.Path[len(leaf.Path)-1], key) || !bytes.HasSuffix(leaf.Element, append(item, 0)) {
			t.Errorf("row %d has\n%x at %x, and we give\n%x at %x", n, leaf.Element, leaf.Path, item, key)
		}
	}
}
