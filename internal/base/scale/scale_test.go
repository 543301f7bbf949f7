package scale_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

type sample struct {
	Flag   bool
	Short  uint16 `scale:"compact"`
	Amount scale.U128
	Text   string
	Pair   [2]uint16
	Maybe  *uint32
	Shape  shape
}

type shape struct {
	scale.Enum
	Dot   *struct{}    `scale:"0"`
	Blob  *scale.Bytes `scale:"3"`
	Group *[]shape     `scale:"7"`
}

const sampleHex = "01" + "1501" + "0a000000000000000000000000000000" + "086869" + "01000201" + "0105000000" + "0708" + "00" + "0304ff"

func TestCompactNumbersChangeSizeAtTheirBounds(t *testing.T) {
	for n, want := range map[uint64]string{
		0: "00", 63: "fc", 64: "0101", 16383: "fdff", 16384: "02000100", 1<<30 - 1: "feffffff", 1 << 30: "0300000040",
		1 << 32: "070000000001", 100_000_000_000_000: "0b00407a10f35a", math.MaxUint64: "13ffffffffffffffff",
	} {
		raw := scale.AppendCompact(nil, n)
		back, rest, err := scale.CutCompact(raw)
		if hex.EncodeToString(raw) != want || back != n || len(rest) > 0 || err != nil {
			t.Errorf("%d is written %x, not %s, or is read as %d: %v", n, raw, want, back, err)
		}
	}
}

func TestAmountsHaveAll128Bits(t *testing.T) {
	type amounts struct {
		Fixed   scale.U128
		Compact scale.U128 `scale:"compact"`
	}
	for _, row := range []struct {
		n             scale.U128
		decimal, wire string
		capped        uint64
	}{
		{scale.NewU128(7), "7", "07000000000000000000000000000000" + "1c", 7},
		{scale.U128{High: 1}, "18446744073709551616", "00000000000000000100000000000000" + "17000000000000000001", math.MaxUint64},
		{scale.U128{Low: math.MaxUint64, High: math.MaxUint64}, "340282366920938463463374607431768211455", strings.Repeat("ff", 16) + "33" + strings.Repeat("ff", 16), math.MaxUint64},
	} {
		raw := scale.Encode(amounts{row.n, row.n})
		if back := must.Get(scale.Decode[amounts](raw)); hex.EncodeToString(raw) != row.wire || back != (amounts{row.n, row.n}) {
			t.Errorf("%s is written %x, and read as %v", row.decimal, raw, back)
		}
		var parsed scale.U128
		must.Do(json.Unmarshal([]byte(row.decimal), &parsed))
		if text := must.Get(json.Marshal(row.n)); string(text) != row.decimal || parsed != row.n || row.n.Capped() != row.capped {
			t.Errorf("%s is spelt %s, parsed as %s and capped at %d", row.decimal, text, parsed, row.n.Capped())
		}
	}
	zero := strings.Repeat("00", 16)
	for compact, want := range map[string]string{"37" + strings.Repeat("ff", 17): "too large", "1b" + strings.Repeat("ff", 9) + "00": "longer than it need be"} {
		if _, err := scale.Decode[amounts](must.Get(hex.DecodeString(zero + compact))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", compact, err, want)
		}
	}
	for _, text := range []string{"-1", "1.5", "340282366920938463463374607431768211456"} {
		if json.Unmarshal([]byte(text), new(scale.U128)) == nil {
			t.Errorf("%s is taken for a u128", text)
		}
	}
}

func TestEveryLayout(t *testing.T) {
	want := sample{true, 69, scale.NewU128(10), "hi", [2]uint16{1, 258}, new(uint32(5)), shape{Group: &[]shape{{Dot: &struct{}{}}, {Blob: &scale.Bytes{255}}}}}
	raw := scale.Encode(want)
	if hex.EncodeToString(raw) != sampleHex {
		t.Fatalf("written as %x", raw)
	}
	if got := must.Get(scale.Decode[sample](raw)); !reflect.DeepEqual(got, want) {
		t.Errorf("read as %+v", got)
	}
	for size := range raw {
		if _, err := scale.Decode[sample](raw[:size]); err == nil {
			t.Errorf("the first %d bytes were taken for the whole", size)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, row := range []struct{ old, spoilt, want string }{
		{"011501", "021501", "Flag: 2 is neither"},
		{"1501", "16010000", "longer than it need be"},
		{"1501", "02000400", "Short: a number is too large"},
		{"1501", "17000000000000000001", "too large"},
		{"0708", "07feffffff", "end too soon"},
		{"0304ff", "04", "shape has no variant 4"},
		{"0304ff", "0304ff00", "1 bytes follow"},
		{"0304ff", strings.Repeat("0704", 30) + "00", "nest too deeply"},
	} {
		_, err := scale.Decode[sample](must.Get(hex.DecodeString(strings.Replace(sampleHex, row.old, row.spoilt, 1))))
		if err == nil || !strings.Contains(err.Error(), row.want) {
			t.Errorf("%s: got %v, want %q", row.spoilt, err, row.want)
		}
	}
}

func TestWrapAndLeaf(t *testing.T) {
	type outer struct {
		scale.Enum
		Number *uint8 `scale:"1"`
		Shape  *shape `scale:"2" json:"form"`
	}
	blob := &scale.Bytes{9}
	leaf, path := scale.Leaf(scale.Wrap[outer](blob))
	if leaf != blob || len(path) != 2 || path[0].Name != "form" || path[1].Index != 3 {
		t.Errorf("found %v by %+v", leaf, path)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(must.Get(hex.DecodeString(sampleHex)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		v, err := scale.Decode[sample](raw)
		if err == nil && !bytes.Equal(scale.Encode(v), raw) {
			t.Errorf("%x is a second encoding of %x", raw, scale.Encode(v))
		}
	})
}
