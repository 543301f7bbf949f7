package extrinsic_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/blake2b"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/vectors"
)

// vector is a line of testdata/extrinsics.jsonl.
type vector struct {
	Name                                string
	Valid                               bool
	Extrinsic, Hash, Account, Signature vectors.Hex
	GenesisHash, BlockHash              vectors.Hex
	CallBytes, SigningPayload, Message  vectors.Hex
	Address, Call                       any
	Era                                 *struct{ Period, Phase, Current, Birth, Death uint64 }
	Nonce                               uint32
	Tip                                 string
	SpecVersion, TransactionVersion     uint32
	Proofs                              []struct {
		Form                                 string
		Account, Payload, Message, Signature vectors.Hex
	}
}

func eachVector(t *testing.T, check func(*testing.T, vector, *extrinsic.Extrinsic)) {
	for _, v := range vectors.Lines[vector](t, "testdata/extrinsics.jsonl") {
		t.Run(v.Name, func(t *testing.T) {
			body, _ := extrinsic.Body(v.Extrinsic)
			x, err := extrinsic.Parse(body)
			if err != nil {
				t.Fatal(err)
			}
			check(t, v, x)
		})
	}
}

func TestVectorsDecode(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector, x *extrinsic.Extrinsic) {
		if !bytes.Equal(extrinsic.WithLength(x.Encode()), v.Extrinsic) || extrinsic.Hash(x.Encode()) != txn.Hash(v.Hash) {
			t.Error("it has other bytes or another hash")
		}
		if x.Signer.Account() != extrinsic.AccountID(v.Account) || !bytes.Equal(scale.Encode(x.Signature), v.Signature) {
			t.Errorf("it is signed by %s with %x", x.Signer.Account(), scale.Encode(x.Signature))
		}
		if x.Nonce != v.Nonce || x.Tip.String() != v.Tip || !bytes.Equal(scale.Encode(x.Call), v.CallBytes) {
			t.Errorf("it has the nonce %d, the tip %s and the call %x", x.Nonce, x.Tip, scale.Encode(x.Call))
		}
		got := must.Get(json.Marshal([]any{spell(reflect.ValueOf(x.Signer)), spell(reflect.ValueOf(x.Call))}))
		if want := must.Get(json.Marshal([]any{v.Address, v.Call})); !strings.EqualFold(string(got), strings.ReplaceAll(string(want), "_", "")) {
			t.Errorf("read %s\nwant %s", got, want)
		}
		if v.Era == nil {
			if x.Era != (extrinsic.Era{}) {
				t.Errorf("it has the era %+v", x.Era)
			}
			return
		}
		if x.Era != (extrinsic.Era{Period: v.Era.Period, Phase: v.Era.Phase}) {
			t.Errorf("it has the era %+v", x.Era)
		}
		if x.Era.Birth(v.Era.Current) != v.Era.Birth || x.Era.Birth(v.Era.Death-1) != v.Era.Birth || x.Era.Birth(v.Era.Death) == v.Era.Birth {
			t.Errorf("its era is not %+v", *v.Era)
		}
	})
}

// spell writes a value as the vectors do, but for the case and the underscores of names, in which they are not consistent.
func spell(v reflect.Value) any {
	bare := strings.NewReplacer("_", "").Replace
	switch value := v.Interface().(type) {
	case scale.U128:
		return value.String()
	case extrinsic.Call:
		args, path := scale.Leaf(value)
		return map[string]any{
			"pallet": path[0].Name, "call": bare(path[1].Name),
			"index": []int{int(path[0].Index), int(path[1].Index)}, "args": spell(reflect.ValueOf(args)),
		}
	}
	switch v.Kind() {
	case reflect.Bool:
		return v.Bool()
	case reflect.Pointer:
		return spell(v.Elem())
	case reflect.Array, reflect.Slice:
		if v.Type().Elem().Kind() == reflect.Uint8 {
			raw := make([]byte, v.Len())
			reflect.Copy(reflect.ValueOf(raw), v)
			return hex.EncodeToString(raw)
		}
		items := []any{}
		for _, item := range v.Seq2() {
			items = append(items, spell(item))
		}
		return items
	case reflect.Struct:
		return spellStruct(v, bare)
	}
	return fmt.Sprint(v.Uint())
}

func spellStruct(v reflect.Value, bare func(string) string) any {
	members := map[string]any{}
	isEnum := scale.IsEnum(v.Type())
	for i, f := range scale.Fields(v.Type()) {
		if !isEnum {
			members[bare(f.Name)] = spell(v.Field(i))
			continue
		}
		held := v.Field(i + 1) // The first field marks the enum.
		switch {
		case held.IsNil():
		case f.Type == reflect.TypeFor[struct{}]():
			return f.Name
		default:
			members[f.Name] = spell(held)
		}
	}
	return members
}

func TestVectorsVerify(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector, x *extrinsic.Extrinsic) {
		if v.SpecVersion != extrinsic.SpecVersion || v.TransactionVersion != extrinsic.TxVersion {
			t.Fatalf("it is for the versions %d and %d", v.SpecVersion, v.TransactionVersion)
		}
		genesis, birth := txn.Hash(v.GenesisHash), txn.Hash(v.BlockHash)
		signable, hashed := x.Signable(genesis, birth), blake2b.Sum256(v.SigningPayload)
		// A wallet may put Ethereum's prefix before the message.
		if !bytes.HasSuffix(v.Message, signable) || (!bytes.Equal(signable, v.SigningPayload) && !bytes.Equal(signable, hashed[:])) {
			t.Errorf("the signer would sign %x", signable)
		}
		key, signed := extrinsic.SignedOver(x, dash.Key.Verify, genesis, birth)
		if account, _ := extrinsic.AccountOf(key); signed != v.Valid || (signed && account != x.Signer.Account()) {
			t.Errorf("the signature is good: %v, by %s", signed, account)
		}
		if _, signed := extrinsic.SignedOver(x, dash.Key.Verify, txn.Hash{1}, birth); signed {
			t.Error("the signature serves on another network")
		}
	})
}

type carriedProof struct {
	account   extrinsic.AccountID
	signature extrinsic.Signature
	payload   extrinsic.Payload
}

func proofsIn(call extrinsic.Call) []carriedProof {
	switch args := call.Args().(type) {
	case *extrinsic.CreateSponsored:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.GrantDelegation:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.AddKey:
		return []carriedProof{{args.Owner, args.OwnerProof, args.Payload}, {args.Payload.NewKey, args.NewKeyProof, args.Payload}}
	case *extrinsic.AddCommitment:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.ClaimHandle:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.ChangeHandle:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.ApplyItemActionsSigned:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.UpsertPageSigned:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	case *extrinsic.DeletePageSigned:
		return []carriedProof{{args.Key, args.Proof, args.Payload}}
	}
	return nil
}

func TestVectorsProofsVerify(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector, x *extrinsic.Extrinsic) {
		var carried []carriedProof
		for _, call := range x.Call.Flatten() {
			carried = append(carried, proofsIn(call)...)
		}
		if len(carried) != len(v.Proofs) {
			t.Fatalf("it carries %d proofs, not %d", len(carried), len(v.Proofs))
		}
		for i, p := range carried {
			want := v.Proofs[i]
			if p.account != extrinsic.AccountID(want.Account) || !bytes.Equal(scale.Encode(p.signature), want.Signature) || !bytes.Equal(scale.Encode(p.payload), want.Payload) {
				t.Errorf("proof %d is %+v", i, p)
			}
			sameMessage := map[string]bool{
				"bare":    bytes.Equal(scale.Encode(p.payload), want.Message),
				"wrapped": bytes.Equal(extrinsic.Wrapped(p.payload), want.Message),
				"eip712":  slices.ContainsFunc(extrinsic.TypedDigests(p.payload), func(digest []byte) bool { return bytes.Equal(digest, crypto.Keccak256(want.Message)) }),
			}
			if !sameMessage[want.Form] {
				t.Errorf("proof %d has another message in the form %s", i, want.Form)
			}
			key, proves := p.signature.Proves(dash.Key.Verify, p.account, p.payload)
			if account, _ := extrinsic.AccountOf(key); !proves || account != p.account {
				t.Errorf("proof %d is refused, or is taken for one by %s", i, account)
			}
			if _, proves := p.signature.Proves(dash.Key.Verify, x.Signer.Account(), p.payload); proves && x.Signer.Account() != p.account {
				t.Errorf("proof %d serves for the sender too", i)
			}
		}
	})
}
