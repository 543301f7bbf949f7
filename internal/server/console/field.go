package console

import (
	"fmt"
	"math"
	"math/big"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
)

const (
	// maxFieldBytes is the most that the ledger keeps in one field, whatever its schema says.
	maxFieldBytes = 5120
	// maxReferences bounds a chain of $ref.
	maxReferences = 64
	// Through $ref a small contract can have thousands of fields, with paths of kilobytes. A page lists only so many, and so much.
	maxFields    = 1000
	maxPathBytes = 32 << 10
)

// field is a property that holds a value, under its dotted name.
type field struct {
	*contract.Property
	Path string
	// Required holds only if the objects around the field are required too.
	Required bool
}

// fieldList is a type's first fields, in the order of their positions.
type fieldList struct {
	fields    []field
	pathBytes int
	// cut says that the type has more.
	cut bool
}

func listFields(t *contract.DocumentType) fieldList {
	var l fieldList
	l.add(t.Properties, "", true)
	return l
}

func fieldsOf(t *contract.DocumentType) []field { return listFields(t).fields }

func (l *fieldList) add(properties []*contract.Property, prefix string, required bool) {
	for _, p := range contract.ByPosition(properties) {
		path := prefix + p.Name
		l.cut = l.cut || len(l.fields) == maxFields || l.pathBytes+len(path) > maxPathBytes
		switch {
		case l.cut:
			return
		case p.Kind == value.KindMap:
			l.add(p.Properties, path+".", required && p.Required)
		default:
			l.fields = append(l.fields, field{p, path, required && p.Required})
			l.pathBytes += len(path)
		}
	}
}

func holdsText(p *contract.Property) bool {
	return p.Kind == value.KindText || slices.ContainsFunc(p.Properties, holdsText)
}

func (f field) steps() []string { return strings.Split(f.Path, ".") }

// Choices lists the values of a field that has few.
func (f field) Choices() (choices []string) {
	for _, choice := range f.Enum {
		choices = append(choices, plain(choice))
	}
	if f.Kind == value.KindBool && choices == nil {
		return []string{"true", "false"}
	}
	return choices
}

// plain is a value as a person would type it.
func plain(v value.Value) string {
	switch {
	case v.IsNull():
		return ""
	case v.Kind() == value.KindText:
		return v.Raw()
	case v.IsBinary():
		return strings.Trim(v.String(), `"`)
	}
	return v.String()
}

// typed reads what a person typed for a field. What does not fit is left as text, for the rules to refuse.
func typed(kind value.Kind, text string) value.Value {
	if kind == value.KindText {
		return value.Text(text)
	}
	text = strings.TrimSpace(text)
	if kind != value.KindBytes && kind != value.KindIdentifier {
		if parsed, err := value.ParseJSON([]byte(text)); err == nil {
			return parsed
		}
	}
	return value.Text(text)
}

// withField sets a member that may be nested.
func withField(in value.Value, path []string, member value.Value) value.Value {
	if in.IsNull() {
		in = value.Map()
	}
	if len(path) > 1 {
		member = withField(in.Get(path[0]), path[1:], member)
	}
	return in.With(path[0], member)
}

// withoutField removes a member that may be nested, and each object that this leaves empty.
func withoutField(in value.Value, path []string) value.Value {
	if len(path) > 1 {
		rest := withoutField(in.Get(path[0]), path[1:])
		if rest.Len() > 0 {
			return in.With(path[0], rest)
		}
	}
	return in.Without(path[0])
}

// rules is a field with its schema and those that it refers to. They hold the keywords that a Property leaves out.
type rules struct {
	field
	schemas []value.Value
}

func rulesOf(c *contract.Contract, t *contract.DocumentType, f field) rules {
	chain := []value.Value{t.Schema}
	for _, name := range f.steps() {
		schema := chain[len(chain)-1].Get("properties", name)
		chain = []value.Value{schema}
		for schema.Get("$ref").Raw() != "" && len(chain) < maxReferences {
			schema = resolve(c, t, schema.Get("$ref").Raw())
			chain = append(chain, schema)
		}
	}
	return rules{f, chain}
}

func resolve(c *contract.Contract, t *contract.DocumentType, reference string) value.Value {
	pointer, _ := url.PathUnescape(reference) // The contract is valid.
	steps := strings.Split(pointer, "/")[1:]
	for i, step := range steps {
		steps[i] = strings.NewReplacer("~1", "/", "~0", "~").Replace(step)
	}
	return t.Schema.With("$defs", c.Defs).Get(steps...)
}

// all lists a keyword's values, each of which binds the field.
func (r rules) all(keyword string) (values []value.Value) {
	for _, schema := range r.schemas {
		if v, found := schema.Lookup(keyword); found {
			values = append(values, v)
		}
	}
	return values
}

// bound is one end of a range of numbers. Its value is null if there is none.
type bound struct {
	value     value.Value
	exclusive bool
}

// bounds are the tightest that any of the schemas sets.
func (r rules) bounds() (low, high bound) {
	low, high = bound{value: r.Minimum}, bound{value: r.Maximum}
	for _, v := range r.all("exclusiveMinimum") {
		if low.value.IsNull() || value.Compare(v, low.value) >= 0 {
			low = bound{v, true}
		}
	}
	for _, v := range r.all("exclusiveMaximum") {
		if high.value.IsNull() || value.Compare(v, high.value) <= 0 {
			high = bound{v, true}
		}
	}
	return low, high
}

// inward is the first whole number that a bound allows, going up from a lower one (1) or down from an upper one (-1).
func (b bound) inward(direction int64, widest *big.Int) *big.Int {
	exact, isNumber := new(big.Rat).SetString(b.value.String())
	if !isNumber {
		return widest
	}
	whole := new(big.Int).Div(exact.Num(), exact.Denom()) // This rounds down.
	if (exact.IsInt() && b.exclusive) || (!exact.IsInt() && direction > 0) {
		whole.Add(whole, big.NewInt(direction))
	}
	if int64(whole.Cmp(widest)) == -direction {
		return widest
	}
	return whole
}

var leastInteger, greatestInteger = big.NewInt(math.MinInt64), new(big.Int).SetUint64(math.MaxUint64)

// integers are the least and the greatest that the field takes.
func (r rules) integers() (least, greatest *big.Int) {
	low, high := r.bounds()
	return low.inward(1, leastInteger), high.inward(-1, greatestInteger)
}

// Range says in words all that the ledger asks of the field's value.
func (r rules) Range() string {
	if only := r.all("const"); only != nil {
		return "only " + only[0].Brief()
	}
	if len(r.Enum) > 0 {
		return "one of " + counted(len(r.Enum), "value")
	}
	var words string
	switch r.Kind {
	case value.KindBool:
		words = "true or false"
	case value.KindIdentifier:
		words = "an identifier, in base58"
	case value.KindBytes:
		words = r.sizes("byte") + ", in base64"
	case value.KindInteger:
		least, greatest := r.integers()
		words = fmt.Sprintf("a whole number from %s to %s", spellInteger(least), spellInteger(greatest))
	case value.KindFloat:
		words = r.numberRange()
	default:
		words = r.textRange()
	}
	for _, step := range r.all("multipleOf") {
		words += ", a multiple of " + step.String()
	}
	return words
}

func spellInteger(n *big.Int) string {
	switch {
	case n.Cmp(leastInteger) == 0:
		return "-2^63"
	case n.Cmp(greatestInteger) == 0:
		return "2^64-1"
	}
	return n.String()
}

func (r rules) numberRange() string {
	words := "a number"
	add := func(b bound, inclusive, exclusive string) {
		switch {
		case b.exclusive:
			words += exclusive + b.value.String()
		case !b.value.IsNull():
			words += inclusive + b.value.String()
		}
	}
	low, high := r.bounds()
	add(low, ", at least ", ", more than ")
	add(high, ", at most ", ", less than ")
	return words
}

func (r rules) maxSize() int {
	if r.MaxSize < 0 {
		return maxFieldBytes
	}
	return min(r.MaxSize, maxFieldBytes)
}

func (r rules) sizes(unit string) string {
	most := counted(r.maxSize(), unit)
	switch r.MinSize {
	case r.maxSize():
		return "exactly " + most
	case 0:
		return "up to " + most
	}
	return grouped(r.MinSize) + " to " + most
}

func (r rules) textRange() string {
	words := r.sizes("character")
	if r.maxSize()*utf8.UTFMax > maxFieldBytes {
		words += ", within " + counted(maxFieldBytes, "byte")
	}
	if example, known := formatExamples[r.Format]; known {
		words += ", like " + example
	}
	for _, pattern := range r.all("pattern") {
		words += ", matching " + pattern.Raw()
	}
	return words
}
