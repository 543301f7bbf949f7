package api

import (
	"cmp"
	"encoding"
	"encoding/json"
	"io"
	"path"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/freehold-net/freehold/internal/wire/route"
)

// bodyTimeout is the time to send a body on every port. Left to itself, huma would cut it to 5 seconds.
const bodyTimeout = time.Minute

// huma takes its error shape from a package variable.
var useProblem = sync.OnceFunc(func() { huma.NewError, huma.NewErrorWithContext = unreadable, unreadableAt })

// newHuma serves its description at documentPath with the suffix .json, or nowhere if that is empty.
func newHuma(mux *router, version, documentPath string) huma.API {
	useProblem()
	config := huma.DefaultConfig("Freehold", version)
	config.Info.Description = "Identifiers are base58, hashes hexadecimal, other bytes base64, and times milliseconds since 1970. " +
		"Every read of the ledger has a twin under /v1/proofs that returns its witness."
	config.Components.Schemas = huma.NewMapRegistry("#/components/schemas/", schemaName)
	config.OpenAPIPath = documentPath
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil
	format := huma.Format{Marshal: writeJSON, Unmarshal: huma.DefaultJSONFormat.Unmarshal}
	config.Formats = map[string]huma.Format{"application/json": format, "json": format}
	return humago.New(mux, config)
}

func writeJSON(w io.Writer, answer any) error {
	if page, ok := answer.(route.DocumentPage); ok {
		return page.WriteJSON(w)
	}
	return huma.DefaultJSONFormat.Marshal(w, answer)
}

// schemaName puts the package in front, since several have a Config or a Status. Package model needs no prefix.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name, pkg := huma.DefaultSchemaNamer(t, hint), path.Base(t.PkgPath())
	if _, argument, generic := strings.Cut(t.Name(), "["); generic {
		pkg, _, _ = strings.Cut(path.Base(argument), ".")
		pkg = strings.Trim(pkg, "[]*")
	}
	if pkg == "model" {
		return cmp.Or(releasedSchemaNames[name], name)
	}
	if pkg == "." || pkg == "route" || pkg == "api" || strings.HasPrefix(strings.ToLower(name), pkg) {
		return name
	}
	return strings.ToUpper(pkg[:1]) + pkg[1:] + name
}

func describe[In, Out any](s *Server, e route.Endpoint[In, Out]) huma.Operation {
	describeTypes[In, Out](s.huma)
	return huma.Operation{
		OperationID: e.ID, Method: e.Method, Path: e.Path, Summary: e.Summary,
		Tags:         []string{strings.Split(e.Path+"/", "/")[2]},
		MaxBodyBytes: maxBody, BodyReadTimeout: bodyTimeout, RejectUnknownQueryParameters: true,
	}
}

// betweenNodes keeps a route out of the description, since no application should be written against it.
func betweenNodes(op *huma.Operation) { op.Hidden = true }

func describeTypes[In, Out any](api huma.API) {
	seen := map[reflect.Type]bool{}
	for _, t := range []reflect.Type{reflect.TypeFor[In](), reflect.TypeFor[Out]()} {
		describeCustomJSON(api.OpenAPI().Components.Schemas, t, seen)
	}
}

// describeCustomJSON keeps huma from describing, by their Go fields, types that write their own JSON.
func describeCustomJSON(registry huma.Registry, t reflect.Type, seen map[reflect.Type]bool) {
	if seen[t] || t == reflect.TypeFor[json.RawMessage]() {
		return
	}
	seen[t] = true
	switch pointer := reflect.PointerTo(t); {
	case pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		if t.Kind() != reflect.String {
			registry.RegisterTypeAlias(t, reflect.TypeFor[string]())
		}
	case pointer.Implements(reflect.TypeFor[json.Marshaler]()):
		registry.RegisterTypeAlias(t, reflect.TypeFor[json.RawMessage]())
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			describeCustomJSON(registry, field.Type, seen)
		}
	case t.Kind() == reflect.Pointer, t.Kind() == reflect.Slice, t.Kind() == reflect.Array, t.Kind() == reflect.Map:
		describeCustomJSON(registry, t.Elem(), seen)
	}
	if t.Kind() == reflect.Pointer && (t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())) {
		registry.RegisterTypeAlias(t, t.Elem())
	}
}
