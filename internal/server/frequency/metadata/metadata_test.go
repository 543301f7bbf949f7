package metadata

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

type (
	anyCall struct {
		scale.Enum
		Shop *shopCall `scale:"7"`
	}
	anyEvent struct{ scale.Enum }
	shopCall struct {
		scale.Enum
		Buy   *buy      `scale:"1" json:"buy"`
		Twice *twice    `scale:"4" json:"twice"`
		Close *struct{} `scale:"5" json:"close"`
	}
	twice struct {
		Calls []anyCall `json:"calls"`
	}
	buy struct {
		Price  scale.U128             `json:"price" scale:"compact" old:"cost"`
		Who    account                `json:"who"`
		Size   *size                  `json:"size"`
		Counts Map[string, uint16]    `json:"counts"`
		Paid   Result[bool, struct{}] `json:"paid"`
	}
	account [2]byte
	size    uint8
)

func (size) Names() []string { return []string{"Small", "Large"} }

// reader decodes as a client does, knowing only the metadata.
type reader struct {
	types []portableType
	rest  []byte
}

func (r *reader) take(n int) []byte {
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) compact() uint64 {
	n, rest, err := scale.CutCompact(r.rest)
	r.rest = rest
	return must.Get(n, err)
}

func (r *reader) fields(fields []field) string {
	var parts []string
	for _, f := range fields {
		name := ""
		if f.Name != nil {
			name = *f.Name + ":"
		}
		parts = append(parts, name+r.value(f.Type))
	}
	return "(" + strings.Join(parts, " ") + ")"
}

func (r *reader) items(count uint64, item typeID) string {
	var parts []string
	for range count {
		parts = append(parts, r.value(item))
	}
	return fmt.Sprint(parts)
}

func (r *reader) value(id typeID) string {
	info := r.types[id.Number].Info
	switch def := info.Def; {
	case def.Composite != nil:
		return info.Path[len(info.Path)-1] + r.fields(*def.Composite)
	case def.Variants != nil:
		index := r.take(1)[0]
		for _, v := range *def.Variants {
			if v.Index == index {
				return v.Name + r.fields(v.Fields)
			}
		}
		return "no such variant"
	case def.Sequence != nil:
		return r.items(r.compact(), *def.Sequence)
	case def.Array != nil:
		return r.items(uint64(def.Array.Length), def.Array.Item)
	case def.Tuple != nil:
		var fields []field
		for _, each := range *def.Tuple {
			fields = append(fields, field{Type: each})
		}
		return r.fields(fields)
	case def.Compact != nil:
		return fmt.Sprint(r.compact())
	}
	widths := map[uint8]int{0: 1, 3: 1, 4: 2, 5: 4, 6: 8, 7: 16}
	return fmt.Sprintf("%x", r.take(widths[*info.Def.Primitive]))
}

func TestAClientDecodesByTheMetadataAlone(t *testing.T) {
	bought := buy{scale.NewU128(300), account{1, 2}, new(size(1)), Map[string, uint16]{{"a", 5}}, Result[bool, struct{}]{Ok: new(true)}}
	call := scale.Wrap[anyCall](&twice{[]anyCall{scale.Wrap[anyCall](&bought), scale.Wrap[anyCall](&struct{}{})}})
	for tag, price := range map[string]string{"": "price", "old": "cost"} {
		encoded := Runtime{
			Call: reflect.TypeFor[anyCall](), Event: reflect.TypeFor[anyEvent](), Address: reflect.TypeFor[account](), Signature: reflect.TypeFor[account](),
			Pallets: []Pallet{{Name: "Shop", Index: 7, Calls: reflect.TypeFor[shopCall]()}},
			Paths:   map[reflect.Type]string{reflect.TypeFor[account](): "shop::Account"},
			NameTag: tag,
		}.Encode()
		v14, v15 := must.Get(scale.Decode[version14](encoded[14])), must.Get(scale.Decode[version15](encoded[15]))
		r := reader{v15.Types, scale.Encode(call)}
		want := "Shop(twice(calls:[Shop(buy(" + price + ":300 who:Account([01 02]) size:Some(Large()) counts:BTreeMap([([61] 0500)]) paid:Ok(01))) Shop(close())]))"
		if got := r.value(v15.Call); got != want || len(r.rest) > 0 {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		// Version 14 names the call's type only as a parameter of the extrinsic's.
		if named := v14.Types[v14.Extrinsic.Number].Info.Params[1]; named.Name != "Call" || *named.Type != v15.Call {
			t.Errorf("the extrinsic's parameter is %+v", named)
		}
	}
}
