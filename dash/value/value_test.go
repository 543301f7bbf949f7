package value_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

func parse(t testing.TB, text string) value.Value {
	t.Helper()
	v, err := value.ParseJSON([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

const sample = `{"zebra":[18446744073709551615,-9223372036854775808,1.5,0.1,1e+300],"a":{"é":"\n\"\u001b😀"},"bb":null,"t":true}`

func TestJSONKeepsOrderAndExactIntegers(t *testing.T) {
	if got := parse(t, "\uFEFF "+sample+"\r\n").String(); got != sample {
		t.Errorf("got %s", got)
	}
	if got, _ := parse(t, `"\ud83d\ude00\/"`).Text(); got != "😀/" {
		t.Errorf("got %q", got)
	}
}

func TestJSONRefusalsGiveThePlace(t *testing.T) {
	var wide strings.Builder
	for i := range 40 {
		fmt.Fprintf(&wide, `"k%d":0,`, i)
	}
	for text, want := range map[string]string{
		"":                                  "line 1, column 1",
		"{\n \"é\": 1, \"é\": 2}":           "line 2, column 10: the name \"é\" appears twice",
		"{" + wide.String() + `"k30":1}`:    "appears twice",
		`{"a":1,}`:                          "column 8",
		`[1,]`:                              "column 4",
		`[01]`:                              "column 3",
		`1 2`:                               "nothing after",
		`1e999`:                             "too large",
		`"\ud800"`:                          "surrogate",
		`"\d"`:                              "unknown escape",
		"\"\xff\"":                          "not UTF-8",
		"\xff\xfe{\x00":                     "UTF-16",
		strings.Repeat("[", 301):            "nest more than 300",
		strings.Repeat(" ", 1<<20) + "true": "limit is 1048576",
	} {
		if _, err := value.ParseJSON([]byte(text)); fault.As(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestCanonicalCBORMatchesAnotherEncoder(t *testing.T) {
	id := dash.Identifier{1, 2}
	mode, _ := cbor.CanonicalEncOptions().EncMode()
	want, _ := mode.Marshal(map[string]any{
		"zebra": []any{uint64(math.MaxUint64), math.MinInt64, 1.5, 0.1, 1e300},
		"a":     map[string]any{"é": "\n\"\x1b😀"}, "bb": nil, "t": true, "id": id[:], "single": 100000.5,
	})
	v := parse(t, sample).With("id", value.ID(id)).With("single", value.Float(100000.5))
	if got := v.AppendCBOR(nil); !bytes.Equal(got, want) {
		t.Errorf("got %x\nwant %x", got, want)
	}
	if back, err := value.ParseStored(v.AppendStored(nil)); err != nil || back.String() != v.String() {
		t.Errorf("the stored form gave %s, %v", back, err)
	}
}

func TestCBORRefusals(t *testing.T) {
	for _, text := range []string{
		"", "0000", "9fff", "c101", "d8275820" + strings.Repeat("00", 32), "f7", "f97e00", "f97c00", "61ff",
		"3b8000000000000000", "a10101", "a2616101616102", "9b7fffffffffffffff", "5affffffff",
	} {
		data, _ := hex.DecodeString(text)
		if _, err := value.ParseCBOR(data); !errors.Is(err, fault.InvalidInput) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestCompareIsExact(t *testing.T) {
	rising := parse(t, `[null,false,true,-1e30,-9223372036854775808,-9223372036854775807,-0.5,0,9007199254740992.0,
		9007199254740993,18446744073709551615,18446744073709551616,"","a",[],[1],{},{"a":1},{"a":2}]`).Items()
	for i, a := range rising {
		for j, b := range rising {
			if got := value.Compare(a, b); got < 0 != (i < j) || a.Equal(b) != (i == j) {
				t.Errorf("%s against %s: %d", a, b, got)
			}
		}
	}
	if !parse(t, `{"a":1,"b":[-0.0]}`).Equal(parse(t, `{"b":[0],"a":1.0}`)) {
		t.Error("order or spelling changed equality")
	}
}

func FuzzParseJSON(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(`["\ud83d\ude00",-0,1E-7,1.8446744073709551e19]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := value.ParseJSON(data)
		if err != nil {
			return
		}
		if !json.Valid(bytes.TrimPrefix(data, []byte("\uFEFF"))) {
			t.Fatal("accepted what encoding/json refuses")
		}
		if back := parse(t, v.String()); !back.Equal(v) {
			t.Fatalf("%s came back as %s", v, back)
		}
	})
}

func FuzzParseCBOR(f *testing.F) {
	f.Add(parse(f, sample).With("id", value.ID(dash.Identifier{1})).AppendStored(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := value.ParseStored(data)
		if err != nil {
			return
		}
		if back, err := value.ParseCBOR(v.AppendCBOR(nil)); err != nil || !back.Equal(v) {
			t.Fatalf("%s came back as %s, %v", v, back, err)
		}
	})
}
