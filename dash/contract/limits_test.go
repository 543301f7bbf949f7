package contract_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

// each joins n copies of a format, whose every # stands for the copy's number.
func each(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
	}
	return strings.Join(items, ",")
}

func TestContractLimits(t *testing.T) {
	const (
		flag, flags = `"v": {"type": "boolean", "position": 0}`, `"p#": {"type": "boolean", "position": #}`
		indexed     = `, "indices": [{"name": "i", "properties": [{"v": "asc"}]}]`
		contested   = `, "documentsMutable": false, "indices": [{"name": "i", "unique": true, "properties": [{"v": "asc"}], "contested": {"resolution": 0, %s}}]`
	)
	f := fmt.Sprintf
	word := func(n int) string { return strings.Repeat("w", n) }
	text := func(members string) string { return `"v": {"type": "string", "position": 0, ` + members + `}` }
	headed := func(members string) string { return "{" + members + "," + note(flag, "")[1:] }
	matching := func(pattern string) string {
		return note(text(`"maxLength": 9`), f(contested, f(`"fieldMatches": [{"field": "v", "regexPattern": %q}]`, pattern)))
	}
	padded := func(n int) string { return note(flag, f(`, "description": %q`, word(n))) }
	room := contract.MaxSize - mustParse(t, padded(1000)).Size() + 1000

	for _, tc := range []struct {
		name     string
		ok, past int
		want     fault.Code
		with     func(n int) string
	}{
		{"size", room, room + 1, fault.DataContractMaxSizeExceeded, padded},
		{"type name", 64, 65, fault.InvalidDocumentTypeName, func(n int) string { return strings.Replace(note(flag, ""), "note", word(n), 1) }},
		{"property name", 64, 65, fault.JSONSchema, func(n int) string { return note(strings.Replace(flag, "v", word(n), 1), "") }},
		{"definition name", 64, 65, fault.JSONSchema, func(n int) string { return withDefs(note(flag, ""), f(`%q: {"type": "string"}`, word(n))) }},
		{"properties", 100, 101, fault.JSONSchema, func(n int) string { return note(each(n, flags), "") }},
		{"definitions", 100, 101, fault.JSONSchema, func(n int) string { return withDefs(note(flag, ""), each(n, `"d#": {"type": "string"}`)) }},
		{"indices", 10, 11, fault.JSONSchema, func(n int) string {
			return note(each(n, flags), `, "indices": [`+each(n, `{"name": "i#", "properties": [{"p#": "asc"}]}`)+`]`)
		}},
		{"fields of an index", 10, 11, fault.JSONSchema, func(n int) string {
			return note(each(n, flags), `, "indices": [{"name": "i", "properties": [`+each(n, `{"p#": "asc"}`)+`]}]`)
		}},
		{"index name", 32, 33, fault.JSONSchema, func(n int) string { return note(flag, strings.Replace(indexed, `"i"`, f("%q", word(n)), 1)) }},
		{"indexed string", 63, 64, fault.InvalidIndexedPropertyConstraint, func(n int) string { return note(text(f(`"maxLength": %d`, n)), indexed) }},
		{"indexed bytes", 255, 256, fault.InvalidIndexedPropertyConstraint, func(n int) string {
			return note(f(`"v": {"type": "array", "byteArray": true, "maxItems": %d, "position": 0}`, n), indexed)
		}},
		{"contest description", 256, 257, fault.JSONSchema, func(n int) string { return note(flag, f(contested, f(`"description": %q`, word(n)))) }},
		{"contest pattern", 256, 257, fault.JSONSchema, func(n int) string { return matching("^" + word(n-1)) }},
		{"contest steps", 128, 129, fault.LimitExceeded, func(n int) string { return matching(word(n)) }},
		{"keywords", 20, 21, fault.TooManyKeywords, func(n int) string { return headed(`"keywords": [` + each(n, `"key#"`) + `]`) }},
		{"long keyword", 50, 51, fault.InvalidKeywordLength, func(n int) string { return headed(f(`"keywords": [%q]`, word(n))) }},
		{"short keyword", 3, 2, fault.InvalidKeywordLength, func(n int) string { return headed(f(`"keywords": [%q]`, word(n))) }},
		{"type keywords", 20, 21, fault.JSONSchema, func(n int) string { return note(flag, `, "keywords": [`+each(n, `"key#"`)+`]`) }},
		{"long type keyword", 50, 51, fault.JSONSchema, func(n int) string { return note(flag, f(`, "keywords": [%q]`, strings.Repeat("é", n))) }},
		{"short type keyword", 3, 2, fault.JSONSchema, func(n int) string { return note(flag, f(`, "keywords": [%q]`, word(n))) }},
		{"long description", 100, 101, fault.InvalidDescriptionLength, func(n int) string { return headed(f(`"description": %q`, strings.Repeat("é", n))) }},
		{"short description", 3, 2, fault.InvalidDescriptionLength, func(n int) string { return headed(f(`"description": %q`, word(n))) }},
		{"nesting", 256, 257, fault.DataContractMaxDepthExceed, func(n int) string {
			return note(flag, `, "not": `+strings.Repeat(`{"not": `, n-2)+"{}"+strings.Repeat("}", n-2))
		}},
		{"schemas", 2048, 2049, fault.LimitExceeded, func(n int) string { return note(flag, `, "allOf": [`+each(n-2, "{}")+`]`) }},
		{"schemas written out", 16384, 16385, fault.LimitExceeded, func(n int) string {
			references := strings.Repeat(`{"$ref": "#/allOf/0"},`, 126) // Each stands for 128 schemas.
			return note(flag, `, "allOf": [{"allOf": [`+each(126, "{}")+`]},`+references+each(n-2-127-126*128, "{}")+`]`)
		}},
		{"a pattern", 1024, 1025, fault.LimitExceeded, func(n int) string { return note(text(f(`"maxLength": 9, "pattern": "a{1000}b{%d}"`, n-1000)), "") }},
		{"all patterns", 16384, 16385, fault.LimitExceeded, func(n int) string {
			return note(flag, `, "allOf": [`+each(16, `{"pattern": "a{1000}"}`)+f(`, {"pattern": "b{%d}"}]`, n-16000))
		}},
		{"classes", 120, 128, fault.LimitExceeded, func(n int) string {
			return note(text(`"maxLength": 9, "pattern": "[`+strings.Repeat(`\\pN`, n)+`]"`), "")
		}},
		{"maxLength", 65535, 65536, fault.InvalidContractStructure, func(n int) string { return note(text(f(`"maxLength": %d`, n)), "") }},
		{"maxLength with a format", 50000, 50001, fault.JSONSchema, func(n int) string { return note(text(f(`"format": "date", "maxLength": %d`, n)), "") }},
		{"token cost", 0, 1, fault.JSONSchema, func(n int) string {
			return note(flag, f(`, "tokenCost": {"create": {"contractId": [%s], "tokenPosition": 0, "amount": %d}}`, each(32, "#"), 1<<48-1+int64(n)))
		}},
	} {
		if _, err := contract.Parse(parseJSON(t, tc.with(tc.ok))); err != nil {
			t.Errorf("%s, at the limit: %v", tc.name, err)
		}
		if _, err := contract.Parse(parseJSON(t, tc.with(tc.past))); !errors.Is(err, tc.want) {
			t.Errorf("%s, past the limit: got %v, want %s", tc.name, summary(err), tc.want)
		}
	}
}

func TestACheckStopsAtAHundredFindings(t *testing.T) {
	_, warnings, err := contract.Check(parseJSON(t, note(`"v": {"type": "boolean", "position": 0, `+each(101, `"wrong#": 1`)+`}`, ","+each(101, `"odd#": 1`))))
	if len(faultsOf(err)) != 100 || len(warnings) != 100 {
		t.Errorf("got %d faults and %d warnings", len(faultsOf(err)), len(warnings))
	}
}

func TestAFieldHoldsAtMost5120Bytes(t *testing.T) {
	documentType := mustParse(t, note(`"text": {"type": "string", "position": 0}, "raw": {"type": "array", "byteArray": true, "position": 1}`, "")).Types[0]
	for size, want := range map[int]error{5120: nil, 5121: fault.DocumentFieldMaxSizeExceeded} {
		for name, v := range map[string]value.Value{"text": value.Text(strings.Repeat("x", size)), "raw": value.Bytes(make([]byte, size))} {
			if _, _, err := documentType.Validate(value.Map(value.Field(name, v))); !errors.Is(err, want) {
				t.Errorf("%s of %d bytes: got %v", name, size, err)
			}
		}
	}
}
