package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dash/value"
)

// object is the schema of an object whose members, PREFIX0 and so on, have the same keywords.
func object(prefix string, members int, keywords string) string {
	var properties []string
	for i := range members {
		properties = append(properties, fmt.Sprintf(`"%s%d": {"position": %[2]d, %s}`, prefix, i, keywords))
	}
	return fmt.Sprintf(`{"type": "object", "additionalProperties": false, "properties": {%s}}`, strings.Join(properties, ","))
}

// sharing is a contract whose types have members that refer to the definition d0. Each of the others is d1 and so on.
func sharing(types, members int, definitions ...string) string {
	var defs, documents []string
	for i, schema := range definitions {
		defs = append(defs, fmt.Sprintf(`"d%d": %s`, i, schema))
	}
	for i := range types {
		documents = append(documents, fmt.Sprintf(`"t%d": %s`, i, object("f", members, refTo(0))))
	}
	return fmt.Sprintf(`{"$defs": {%s}, "documents": {%s}}`, strings.Join(defs, ","), strings.Join(documents, ","))
}

func refTo(definition int) string { return fmt.Sprintf(`"$ref": "#/$defs/d%d"`, definition) }

func TestSharedDefinitionsDoNotSwellPages(t *testing.T) {
	const mostBytes = 4 << 20
	described := fmt.Sprintf(`{"type": "string", "maxLength": 9, "description": %q}`, strings.Repeat("<", 4000))
	var numbers, nested []string
	for i := range 200 {
		numbers = append(numbers, fmt.Sprint(i))
	}
	chosen := fmt.Sprintf(`{"type": "integer", "enum": [%s]}`, strings.Join(numbers, ","))
	for i := range 20 {
		nested = append(nested, object(strings.Repeat("n", 60), 1, refTo(i+1)))
	}
	nested = append(nested, object("f", 60, `"type": "boolean"`))

	s := newSite(t)
	s.act("/dev/users", "name", "alice")
	alice, stranger := s.account("alice"), s.User()
	for name, tc := range map[string]struct {
		source string
		// listed says that a document's page has room for every field.
		listed bool
	}{
		"one description in many types": {sharing(40, 2, object("f", 70, refTo(1)), described), true},
		"one long list of choices":      {sharing(1, 30, object("f", 30, refTo(1)), chosen), true},
		"many fields":                   {sharing(1, 70, object("f", 70, refTo(1)), described), false},
		"long paths":                    {sharing(1, 60, nested...), false},
	} {
		t.Run(name, func(t *testing.T) {
			s := s.in(t)
			id, _, err := alice.PublishContract(t.Context(), ok(value.ParseJSON([]byte(tc.source))))
			if err != nil {
				t.Fatal(err)
			}
			contract := "/contracts/" + id.String()
			list := contract + "/documents/t0"
			document := s.act("/dev"+list, "as", "alice")
			pages := []answer{
				s.get(contract).shows(" more"),
				s.get(contract + "/diagram.svg"),
				s.get(contract + "/code/t0"),
				s.send("/editor", form("source", tc.source)).is(http.StatusOK).shows("Registration fee"),
				s.get(list + "?" + strings.Repeat("field=$id&op=%3E&value=1&", 12)),
				s.get(list, as("alice")...).shows("more fields than a form can show"),
				s.get(document).shows("more fields than a form can show"),
			}
			// A document that is no test user's has no form.
			ids, _, err := stranger.Write(t.Context(), ok(s.Client.Collection(t.Context(), id, "t0")).Create(value.Map()))
			if err != nil {
				t.Fatal(err)
			}
			plain := s.get(list + "/" + ids[0].String())
			if says := strings.Contains(plain.body, "more fields than a page can list"); says == tc.listed {
				t.Errorf("the document's page says that it leaves fields out: %t", says)
			}
			for _, page := range append(pages, plain) {
				if len(page.body) > mostBytes {
					t.Errorf("%.90s has %d bytes", page.path, len(page.body))
				}
			}
		})
	}
}
