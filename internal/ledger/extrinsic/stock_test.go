package extrinsic_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/vectors"
)

// row is what testdata/generate.mjs had the stock libraries make.
type row struct {
	Kind, Name           string
	Hex, Hash, Signature vectors.Hex
	Account              extrinsic.AccountID
	Period, Tip          uint64
	Nonce                uint32
	Call                 json.RawMessage
	Variants             []string
}

func stock(t testing.TB, kind string) []row {
	rows := slices.DeleteFunc(vectors.Lines[row](t, "testdata/stock.jsonl"), func(r row) bool { return r.Kind != kind })
	if len(rows) == 0 {
		t.Fatalf("there is no %s", kind)
	}
	return rows
}

func TestEveryCallAgreesWithTheStockClient(t *testing.T) {
	here, elsewhere := &txn.Params{ChainID: "test", GenesisTime: 1}, &txn.Params{ChainID: "test", GenesisTime: 2}
	seen := map[string]bool{}
	for _, r := range stock(t, "extrinsic") {
		body, _ := extrinsic.Body(r.Hex)
		x := must.Get(extrinsic.Parse(body))
		name := x.Call.Name()
		seen[name] = true
		if call := must.Get(json.Marshal(x.Call)); !bytes.Equal(call, r.Call) {
			t.Errorf("read %s\nwant %s", call, r.Call)
		}
		if x.Signer.Account() != r.Account || x.Nonce != r.Nonce || x.Tip != scale.NewU128(r.Tip) || x.Era.Period != r.Period {
			t.Errorf("%s: read %+v", name, x)
		}
		if !bytes.Equal(extrinsic.WithLength(x.Encode()), r.Hex) || extrinsic.Hash(body) != txn.Hash(r.Hash) {
			t.Errorf("%s has other bytes or another hash", name)
		}
		signedAt := func(p *txn.Params, height uint64) bool {
			key, signed := x.SignedBy(dash.Key.Verify, p, x.Era.Birth(height))
			account, _ := extrinsic.AccountOf(key)
			return signed && account == r.Account
		}
		const birth = 70_000
		if !signedAt(here, birth+1) || !signedAt(here, birth+r.Period-1) || signedAt(elsewhere, birth+1) {
			t.Errorf("%s is not signed for just this network, through its era", name)
		}
		if immortal := r.Period == 0; signedAt(here, birth+r.Period) != immortal {
			t.Errorf("%s, with a period of %d, ends in the wrong block", name, r.Period)
		}
	}
	for _, pallet := range scale.Fields(reflect.TypeFor[extrinsic.Call]()) {
		for _, call := range scale.Fields(pallet.Type) {
			if name := pallet.Name + "." + call.Name; !seen[name] {
				t.Errorf("no vector has %s", name)
			}
		}
	}
}

func payload[P extrinsic.Payload](raw []byte) extrinsic.Payload {
	return must.Get(scale.Decode[P](raw))
}

func TestProofsAgreeWithTheStockClient(t *testing.T) {
	readers := []func([]byte) extrinsic.Payload{
		payload[extrinsic.AddProvider], payload[extrinsic.AddKeyData], payload[extrinsic.CommitmentPayload], payload[extrinsic.HandlePayload],
		payload[extrinsic.ItemizedPayload], payload[extrinsic.UpsertPayload], payload[extrinsic.DeletePayload],
	}
	for i, r := range stock(t, "proof") {
		p, signature := readers[i](r.Hex), must.Get(scale.Decode[extrinsic.Signature](r.Signature))
		if name := strings.NewReplacer("::", "", "_", "", "types", "").Replace(extrinsic.RustPaths[reflect.TypeOf(p)]); !strings.EqualFold(name, r.Name) {
			t.Errorf("clients would know %s as %s", r.Name, name)
		}
		if _, proves := signature.Proves(dash.Key.Verify, r.Account, p); !proves {
			t.Errorf("the proof of %s is refused", r.Name)
		}
		later := readers[i](bytes.Replace(r.Hex, []byte{99, 0, 0, 0}, []byte{100, 0, 0, 0}, 1))
		if _, proves := signature.Proves(dash.Key.Verify, r.Account, later); proves || later.Expires() != 100 {
			t.Errorf("the proof of %s serves for another expiration", r.Name)
		}
	}
}

func variant(rows []row, pallet string, index uint8) string {
	i := slices.IndexFunc(rows, func(r row) bool { return r.Name == pallet })
	if i < 0 || int(index) >= len(rows[i].Variants) {
		return ""
	}
	return rows[i].Variants[index]
}

func TestEventsAndErrorsHaveFrequencysIndexes(t *testing.T) {
	typeNames := map[string]string{
		"U128": "u128", "uint64": "u64", "uint32": "u32", "uint16": "u16", "AccountID": "AccountId32", "Bytes": "Bytes", "": "[u8;32]",
		"DispatchError": "SpRuntimeDispatchError", "DispatchInfo": "FrameSystemDispatchEventInfo",
	}
	events, errors := stock(t, "Event"), stock(t, "Error")
	for _, pallet := range scale.Fields(reflect.TypeFor[extrinsic.Event]()) {
		for _, event := range scale.Fields(pallet.Type) {
			got := event.Name
			for _, f := range scale.Fields(event.Type) {
				got += fmt.Sprintf(" %s:%s", strings.ReplaceAll(f.Name, "_", ""), typeNames[f.Type.Name()])
			}
			if want := variant(events, pallet.Name, event.Index); !strings.EqualFold(got, want) {
				t.Errorf("event %d of %s is %q, not %q", event.Index, pallet.Name, want, got)
			}
		}
	}
	for _, e := range extrinsic.Errors {
		if want := variant(errors, e.Pallet, e.Index); e.Index < 200 && e.Name != want {
			t.Errorf("error %d of %s is %q, not %q", e.Index, e.Pallet, want, e.Name)
		}
		if module := extrinsic.DispatchErrorOf(e.Refusal()).Module; module == nil || module.Error[0] != e.Index {
			t.Errorf("%s is told as %+v", e, module)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, r := range stock(f, "extrinsic") {
		body, _ := extrinsic.Body(r.Hex)
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		x, err := extrinsic.Parse(body)
		if err != nil {
			return
		}
		if !bytes.Equal(x.Encode(), body) {
			t.Errorf("%x is a second encoding of %x", body, x.Encode())
		}
		must.Get(json.Marshal(x))
	})
}
