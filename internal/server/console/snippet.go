package console

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"text/template"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/system"
	"github.com/freehold-net/freehold/internal/server/console/diagram"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// language is one that a snippet comes in. Its template has the name of its Key.
type language struct{ Key, Name, File string }

var languages = []language{{"js", "JavaScript", "example.mjs"}, {"go", "Go", "example.go"}, {"curl", "curl", "example.sh"}}

// Whatever is not an id or a type's name reaches a snippet through one of these, which quote it for its language.
var snippets = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"shell": shellWord, "quote": strconv.Quote, "string": func(text string) string { return value.Text(text).String() },
		"js": func(v value.Value) string { return jsLiteral(v, "  ") }, "go": func(v value.Value) string { return goLiteral(v, "\t") },
	}).ParseFS(files, "templates/snippets.txt"))
})

// program is what the snippets of a document type are made from.
type program struct {
	Node     string
	Contract dash.Identifier
	Type     string
	// Newest says that the type can be listed by age.
	Newest bool
	// Where is a condition that an index serves, and Document the id of one that exists. Either may be empty.
	Where, Document string
	// Sample is null if the program only reads. Change is a part of it.
	Sample, Change   value.Value
	Updates, Deletes bool
	// Phrase is the command that prints the phrase of whoever writes, and As the flags that sign as them.
	Phrase, As string
}

// Writes says whether the program does more than read.
func (p program) Writes() bool { return !p.Sample.IsNull() }

// whyNoWrites is "" for a type whose documents a few lines can create.
func whyNoWrites(c *contract.Contract, t *contract.DocumentType, sample value.Value) string {
	switch {
	case t.Creation == contract.CreateByNobody, c.ID == system.DPNS, c.ID == system.DashPay:
		return "The network has rules of its own for these documents"
	case slices.ContainsFunc(t.Indices, func(x *contract.Index) bool { return x.Contested != nil }):
		return "Creating one of these may start a contest, which costs a fee"
	case diagram.CountProperties(t.Properties) > maxSampleProperties:
		return "This type has too many fields for the console to make up a document"
	case sample.IsNull():
		return `The console could not make up a valid document; give its fields "examples" in the contract`
	}
	return ""
}

func (v *visit) programFor(c *contract.Contract, t *contract.DocumentType) (p program, readOnly string) {
	p = program{Node: v.Origin(), Contract: c.ID, Type: t.Name, Newest: newestFirst(t), Phrase: "freehold identity phrase NAME"}
	if v.Actor != nil {
		signer := v.Actor.Name
		if t.Creation == contract.CreateByOwner {
			signer = cmp.Or(v.testUserName(c.OwnerID), signer)
		}
		home := " --home " + shellWord(v.TestUserHome)
		p.Phrase, p.As = "freehold identity phrase "+shellWord(signer)+home, home+" --as "+shellWord(signer)
	}
	sample := sampleOf(c, t)
	example := sample
	in := route.QueryIn{WhereIn: route.WhereIn{CollectionIn: route.CollectionIn{Contract: c.ID, Type: t.Name}}, Page: state.Page{Limit: 1}}
	for _, document := range read(v, route.Documents, in).Items {
		example, _ = v.parseDocument(document)
		p.Document = example.Get("$id").Raw()
	}
	for _, index := range t.Indices {
		name := index.Fields[0].Name
		held := example.Get(strings.Split(name, ".")...)
		in.Where = value.List(value.List(value.Text(name), value.Text("=="), held)).String()
		if _, served := find(v, route.Documents, in); served && !held.IsNull() {
			p.Where = in.Where
			break
		}
	}
	readOnly = whyNoWrites(c, t, sample)
	if readOnly == "" {
		p.Sample, p.Change = sample, value.Map(sample.Members()[:min(1, sample.Len())]...)
		// An update starts from what is stored, which lacks the transient fields.
		p.Updates = permits(t, contract.ActionReplace) && t.Transient == nil
		p.Deletes = permits(t, contract.ActionDelete)
	}
	return p, readOnly
}

func codePage(v *visit) error {
	var p struct {
		Head      contractHead
		Type      *contract.DocumentType
		Languages []language
		language
		Source, Run, ReadOnly string
	}
	p.Head, p.Type = v.collection()
	if v.err != nil {
		return v.err
	}
	chosen := slices.IndexFunc(languages, func(l language) bool { return l.Key == cmp.Or(v.Param("language"), "js") })
	if chosen < 0 {
		return fault.New(fault.NotFound, "there is no snippet in %.40q", v.Param("language")).Hint("give js, go or curl")
	}
	p.Languages, p.language = languages, languages[chosen]
	program, readOnly := v.programFor(p.Head.Contract, p.Type)
	write := func(name string) string {
		var text strings.Builder
		v.check(snippets().ExecuteTemplate(&text, name, program))
		return strings.TrimSpace(text.String())
	}
	p.Source, p.Run, p.ReadOnly = write(p.Key), write("run-"+p.Key), readOnly
	return v.show("code", "Code for "+p.Type.Name, p)
}

var jsName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

// maxExactInteger is the greatest that a JavaScript number holds exactly.
const maxExactInteger = 1<<53 - 1

func jsLiteral(v value.Value, indent string) string {
	n, small := v.Int()
	switch {
	case v.Kind() == value.KindBytes:
		return "Uint8Array.from(atob(" + v.String() + "), (c) => c.charCodeAt(0))"
	case v.Kind() == value.KindInteger && (!small || n > maxExactInteger || n < -maxExactInteger):
		return v.String() + "n"
	case v.Kind() != value.KindMap:
		return v.String()
	}
	text := "{\n"
	for _, m := range v.Members() {
		name := m.Name
		if !jsName.MatchString(name) {
			name = "[" + value.Text(name).String() + "]"
		}
		text += fmt.Sprintf("%s  %s: %s,\n", indent, name, jsLiteral(m.Value, indent+"  "))
	}
	return text + indent + "}"
}

func goLiteral(v value.Value, indent string) string {
	_, small := v.Int()
	switch {
	case v.Kind() == value.KindText, v.IsBinary():
		return strconv.Quote(plain(v))
	case v.Kind() == value.KindInteger && !small:
		return "uint64(" + v.String() + ")"
	case v.Kind() == value.KindFloat:
		return "float64(" + v.String() + ")"
	case v.Kind() != value.KindMap:
		return v.String()
	}
	text := "map[string]any{\n"
	for _, m := range v.Members() {
		text += fmt.Sprintf("%s\t%q: %s,\n", indent, m.Name, goLiteral(m.Value, indent+"\t"))
	}
	return text + indent + "}"
}

// token is a stretch of a snippet, with the class that colours it.
type token struct{ Class, Text string }

var coloured = regexp.MustCompile(`(?m)(^\s*(?://|#).*$)|("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|\b(await|const|for|from|func|if|import|new|of|package|range|return)\b`)

// highlight cuts a snippet into comments, strings, keywords and the rest. It loses nothing, so a wrong guess is only a wrong colour.
func highlight(source string) (tokens []token) {
	done := 0
	for _, match := range coloured.FindAllStringSubmatchIndex(source, -1) {
		class := "keyword"
		switch {
		case match[2] >= 0:
			class = "comment"
		case match[4] >= 0:
			class = "string"
		}
		tokens = append(tokens, token{Text: source[done:match[0]]}, token{class, source[match[0]:match[1]]})
		done = match[1]
	}
	return append(tokens, token{Text: source[done:]})
}
