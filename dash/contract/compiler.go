package contract

import (
	"strings"

	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

const (
	// maxSchemaDepth bounds how deep objects and arrays nest in a type, with each $ref followed.
	maxSchemaDepth = 256
	// maxSchemas bounds the schemas in a contract with each $ref written out,
	// since a few definitions that each use the next twice can stand for billions.
	maxSchemas = 16384
)

// compiler compiles the schemas of one contract.
type compiler struct {
	defsPath string
	// schemas holds each by its path in the input. A $ref can reach nothing else.
	schemas  map[string]*schema
	unlinked []*schema
	// The totals so far, which the limits bound.
	expanded, patternSize, patternWork int
}

func newCompiler(defs site) *compiler {
	c := &compiler{defsPath: defs.path, schemas: map[string]*schema{}}
	if !defs.IsNull() {
		all := c.named(defs, roleProperty)
		c.link("")
		for _, definition := range all {
			measure(definition)
		}
	}
	return c
}

// compileType also reports whether the type's references are sound, and so safe to follow.
func (c *compiler) compileType(s site) (root *schema, linked bool) {
	if m, ok := s.need("type", `"object"`); ok {
		m.exactly(value.Text("object"))
	}
	checkObject(s, true)
	root = c.compile(s, roleType)
	c.link(s.path)
	size := measure(root)
	if size.loops {
		return root, false
	}
	if size.depth > maxSchemaDepth {
		s.fail(fault.DataContractMaxDepthExceed, "the type nests more than %d deep", maxSchemaDepth).Hint("flatten it")
		return root, false
	}
	before := c.expanded
	if c.expanded += size.schemas; c.expanded > maxSchemas && before <= maxSchemas {
		s.fail(fault.LimitExceeded, "with each $ref written out, the contract would hold more than %d schemas", maxSchemas).
			Hint("nest fewer definitions inside each other")
	}
	return root, c.expanded <= maxSchemas
}

// link resolves the references met since the last call. typePath is "" for
// definitions, which belong to no type and so can refer only to each other.
func (c *compiler) link(typePath string) {
	for _, n := range c.unlinked {
		s := n.site.at("$ref")
		if !s.is(value.KindText) {
			continue
		}
		if rest, ok := strings.CutPrefix(s.Raw(), "#/$defs/"); ok && c.defsPath != "" {
			n.ref = c.schemas[c.defsPath+"/"+rest]
		} else if rest, ok := strings.CutPrefix(s.Raw(), "#"); ok && typePath != "" && (rest == "" || rest[0] == '/') {
			n.ref = c.schemas[typePath+rest]
		}
		if n.ref == nil {
			s.fail(fault.InvalidJSONSchemaRef, "%s names no schema in this contract", s.Brief()).
				Hint(`write "#/$defs/NAME" and define NAME in the contract's $defs; nothing is ever fetched`)
		}
	}
	c.unlinked = nil
}

// extent is the size of a schema with each $ref written out.
type extent struct {
	schemas, depth   int
	measuring, loops bool
}

// measure visits each schema once, and reports a loop at a $ref that is part of it.
func measure(n *schema) extent {
	if n.extent.measuring {
		return extent{measuring: true, loops: true}
	}
	if n.extent.schemas > 0 {
		return n.extent
	}
	n.extent.measuring = true
	total := extent{schemas: 1, depth: 1}
	add := func(inner extent, levels int) {
		total.schemas = min(total.schemas+inner.schemas, maxSchemas+1)
		total.depth = max(total.depth, inner.depth+levels)
		total.loops = total.loops || inner.loops
		if inner.measuring {
			n.site.fail(fault.InvalidJSONSchemaRef, "references lead from this schema back to itself").
				Hint("remove a $ref: a schema cannot contain itself; hold the id of another document instead")
		}
	}
	for _, inner := range n.inner {
		add(measure(inner), strings.Count(inner.site.path[len(n.site.path):], "/"))
	}
	if n.ref != nil {
		add(measure(n.ref), 1)
	}
	n.extent = total
	return total
}
