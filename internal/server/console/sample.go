package console

import (
	"math/big"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/server/console/diagram"
)

// Anyone may ask for a sample, and through $ref a small contract can have thousands of large fields.
const (
	// maxSampleRounds bounds the validations that one sample may take.
	maxSampleRounds = 12
	// maxSampleProperties bounds the properties of a type that gets a sample, at all depths.
	maxSampleProperties = 256
	// maxGuessBytes bounds the guesses for all the fields, with the patterns that they come from.
	maxGuessBytes = 64 << 10
)

var formatExamples = map[string]string{
	"date-time": "2025-03-09T17:04:05Z", "date": "2025-03-09", "time": "17:04:05Z", "email": "kim@example.org", "idn-email": "kim@example.org",
	"hostname": "example.org", "ipv4": "192.0.2.1", "ipv6": "2001:db8::1", "uri": "https://example.org/", "regex": "^[a-z]+$",
}

// sampleOf makes up a document that a type accepts, or gives null if it finds none.
//
// Each field has a few guesses, the best first. The ledger's own validator judges the document, and each field
// that it finds at fault moves on to its next guess. The required fields are tried alone, and then all of them.
func sampleOf(c *contract.Contract, t *contract.DocumentType) value.Value {
	if diagram.CountProperties(t.Properties) > maxSampleProperties {
		return value.Value{}
	}
	all := fieldsOf(t)
	few := slices.DeleteFunc(slices.Clone(all), func(f field) bool { return !f.Required })
	if len(few) == 0 {
		few = all[:min(1, len(all))]
	}
	if sample := guessDocument(c, t, few); !sample.IsNull() {
		return sample
	}
	return guessDocument(c, t, all)
}

// guessFields gives the guesses under each field's pointer, unless they pass maxGuessBytes.
func guessFields(c *contract.Contract, t *contract.DocumentType, fields []field) (_ map[string][]value.Value, fit bool) {
	all, size := map[string][]value.Value{}, 0
	for _, f := range fields {
		r := rulesOf(c, t, f)
		guesses := r.guesses(c)
		for _, v := range slices.Concat(guesses, r.all("pattern")) {
			size += len(plain(v))
		}
		if size > maxGuessBytes {
			return nil, false
		}
		all[fault.Pointer(f.steps()...)] = guesses
	}
	return all, true
}

func guessDocument(c *contract.Contract, t *contract.DocumentType, fields []field) value.Value {
	left, fit := guessFields(c, t, fields)
	if !fit {
		return value.Value{}
	}
	for range maxSampleRounds {
		data := value.Map()
		for _, f := range fields {
			if guesses := left[fault.Pointer(f.steps()...)]; len(guesses) > 0 {
				data = withField(data, f.steps(), guesses[0])
			}
		}
		sample, _, err := t.Validate(data)
		refusal := fault.As(err)
		if refusal == nil {
			return sample
		}
		moved := map[string]bool{}
		for _, f := range faultsOf(refusal) {
			if len(left[f.Path]) > 0 && !moved[f.Path] {
				left[f.Path], moved[f.Path] = left[f.Path][1:], true
			}
		}
		if len(moved) == 0 {
			break
		}
	}
	return value.Value{}
}

func (r rules) guesses(c *contract.Contract) []value.Value {
	const few = 3
	guesses := r.all("const")
	for _, examples := range r.all("examples") {
		guesses = append(guesses, examples.Items()[:min(few, len(examples.Items()))]...)
	}
	guesses = append(guesses, r.Enum[:min(few, len(r.Enum))]...)
	switch r.Kind {
	case value.KindBool:
		return append(guesses, value.Bool(true), value.Bool(false))
	case value.KindIdentifier:
		return append(guesses, value.ID(c.ID))
	case value.KindBytes:
		return append(guesses, value.Bytes(make([]byte, min(max(r.MinSize, 1), r.maxSize()))))
	case value.KindText:
		return append(guesses, r.textGuesses()...)
	}
	return append(guesses, r.numberGuesses()...)
}

func (r rules) textGuesses() (guesses []value.Value) {
	if example, known := formatExamples[r.Format]; known {
		guesses = append(guesses, value.Text(example))
	}
	least := min(r.MinSize, r.maxSize())
	words := "Example " + r.Name
	words += strings.Repeat("x", max(0, least-len(words)))
	guesses = append(guesses, value.Text(words[:min(len(words), r.maxSize())]))
	for _, pattern := range r.all("pattern") {
		parsed, err := syntax.Parse(pattern.Raw(), syntax.Perl)
		if err != nil {
			continue
		}
		for _, times := range []int{3, least, least - 1, 0} {
			guesses = append(guesses, value.Text(matching(parsed, times)))
		}
	}
	return guesses
}

// matching writes a text that a pattern should match, with each repetition made as near to so many times as it allows.
func matching(re *syntax.Regexp, times int) string {
	repeat := func(least, most int) string {
		part := matching(re.Sub[0], times)
		return strings.Repeat(part, min(max(times, least), most, maxFieldBytes/max(1, len(part))))
	}
	switch re.Op {
	case syntax.OpLiteral:
		return string(re.Rune)
	case syntax.OpCharClass:
		return memberOf(re.Rune)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return "a"
	case syntax.OpCapture, syntax.OpAlternate:
		return matching(re.Sub[0], times)
	case syntax.OpStar:
		return repeat(0, maxFieldBytes)
	case syntax.OpPlus:
		return repeat(1, maxFieldBytes)
	case syntax.OpRepeat:
		if re.Max < 0 {
			return repeat(re.Min, maxFieldBytes)
		}
		return repeat(re.Min, re.Max)
	case syntax.OpConcat:
		var text strings.Builder
		for _, part := range re.Sub {
			if text.Len() <= maxFieldBytes {
				text.WriteString(matching(part, times))
			}
		}
		return text.String()
	}
	return ""
}

// memberOf picks a character from a class, which is given as pairs of first and last.
func memberOf(class []rune) string {
	for _, wanted := range "aA1" {
		for span := range slices.Chunk(class, 2) {
			if span[0] <= wanted && wanted <= span[1] {
				return string(wanted)
			}
		}
	}
	return string(class[:min(1, len(class))])
}

func (r rules) numberGuesses() []value.Value {
	number := func(n *big.Int) value.Value { return typed(value.KindInteger, n.String()) }
	least, greatest := r.integers()
	guesses := []value.Value{value.Int(1)}
	for _, step := range r.all("multipleOf") {
		guesses = append(guesses, step)
		if whole, isWhole := step.Int(); isWhole && whole > 0 {
			// The remainder is what the least value lacks to be a multiple.
			lack := new(big.Int).Mod(new(big.Int).Neg(least), big.NewInt(whole))
			guesses = append(guesses, number(lack.Add(lack, least)))
		}
	}
	low, high := r.bounds()
	if !low.value.IsNull() {
		guesses = append(guesses, number(least))
	}
	guesses = append(guesses, number(greatest))
	from, hasLow := low.value.Float()
	to, hasHigh := high.value.Float()
	if hasLow && hasHigh {
		guesses = append(guesses, value.Float(from/2+to/2))
	}
	return guesses
}
