package diagram

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
)

// card is one class box.
type card struct {
	title, stereotype, colour string
	notes                     []string
	sections                  []section
}

type section struct {
	title string
	rows  []row
}

// row has a name at the left and a detail at the right. tooltip shows on hover.
type row struct {
	name, detail, tooltip string
	indent                int
	strong, faint         bool
}

// Shared definitions can give a small contract thousands of fields, each with the same long description.
const (
	// maxFieldRows keeps a card readable.
	maxFieldRows = 150
	// maxAllFieldRows is more than fit in a contract that shares nothing.
	maxAllFieldRows = 1000
	// maxDescription is how many characters of a field's description its tooltip has.
	maxDescription = 300
)

func cards(c *contract.Contract, cells int) (all []card) {
	room := maxAllFieldRows
	for _, t := range c.Types {
		fields := fieldList{t: t, room: min(room, maxFieldRows)}
		fields.add(t.Properties, "")
		room -= len(fields.rows)
		all = append(all, typeCard(t, fields.rows, cells))
	}
	for position, config := range c.Tokens {
		all = append(all, tokenCard(position, config))
	}
	for position, group := range c.Groups {
		members := section{title: "members"}
		for _, id := range group.Identities() {
			members.rows = append(members.rows, row{name: id.String(), detail: fmt.Sprint(group.Members[id])})
		}
		all = append(all, card{fmt.Sprint("group ", position), "group", groupColour,
			[]string{fmt.Sprint("needs power ", group.RequiredPower)}, []section{members}})
	}
	return all
}

func typeCard(t *contract.DocumentType, fields []row, cells int) card {
	if hidden := CountProperties(t.Properties) - len(fields); hidden > 0 {
		fields = append(fields, row{name: fmt.Sprintf("and %d more", hidden), faint: true})
	}
	system := []row{{name: "$id", detail: "identifier", faint: true}, {name: "$ownerId", detail: "identifier", faint: true}}
	if t.HasRevision() {
		system = append(system, row{name: "$revision", detail: "integer", faint: true})
	}
	if t.Tradeable {
		system = append(system, row{name: "$price", detail: "credits", faint: true})
	}
	for clock := range contract.NumClocks {
		if t.Clocks.Has(clock) {
			system = append(system, row{name: clock.String(), detail: "integer", faint: true})
		}
	}
	return card{t.Name, "document", typeColour, Traits(t), []section{
		{"fields", append(fields, system...)}, {"indices", indexRows(t, cells)}, {"token costs", costRows(t)},
	}}
}

// Traits names, in a word or two each, the options in which a type differs from the defaults.
func Traits(t *contract.DocumentType) (traits []string) {
	for _, trait := range []struct {
		holds bool
		name  string
	}{
		{!t.Mutable, "immutable"}, {!t.CanBeDeleted, "permanent"}, {t.KeepsHistory, "keeps history"},
		{t.Transferable, "transferable"}, {t.Tradeable, "tradeable"},
		{t.Creation == contract.CreateByOwner, "owner creates"}, {t.Creation == contract.CreateByNobody, "system creates"},
		{t.SecurityLevel == dash.Critical, "critical key"}, {t.SecurityLevel == dash.Medium, "medium key"},
		{t.Keys != contract.BoundKeys{}, "bound keys"},
	} {
		if trait.holds {
			traits = append(traits, trait.name)
		}
	}
	return traits
}

// CountProperties counts at all depths.
func CountProperties(properties []*contract.Property) int {
	n := len(properties)
	for _, p := range properties {
		n += CountProperties(p.Properties)
	}
	return n
}

// fieldList is the rows of as many of a type's fields as there is room for.
type fieldList struct {
	t    *contract.DocumentType
	room int
	rows []row
}

func (l *fieldList) add(properties []*contract.Property, prefix string) {
	for _, p := range contract.ByPosition(properties) {
		if len(l.rows) == l.room {
			return
		}
		detail := TypeOf(p)
		if slices.Contains(l.t.Transient, prefix+p.Name) {
			detail = "transient " + detail
		}
		tooltip := fmt.Sprintf("%.*s", maxDescription, p.Description)
		if tooltip != p.Description {
			tooltip += "…"
		}
		l.rows = append(l.rows, row{name: p.Name, detail: detail, tooltip: tooltip, indent: strings.Count(prefix, "."), strong: p.Required})
		l.add(p.Properties, prefix+p.Name+".")
	}
}

// TypeOf is a property's kind with its bounds, such as "string 1..63".
func TypeOf(p *contract.Property) string {
	name := p.Kind.String()
	if p.Kind == value.KindBytes {
		name = "bytes"
	}
	var least, most string
	switch {
	case len(p.Enum) > 0:
		return fmt.Sprintf("%s, 1 of %d", name, len(p.Enum))
	case p.Kind == value.KindText || p.Kind == value.KindBytes:
		if p.MinSize > 0 {
			least = fmt.Sprint(p.MinSize)
		}
		if p.MaxSize >= 0 {
			most = fmt.Sprint(p.MaxSize)
		}
	case p.Kind == value.KindInteger || p.Kind == value.KindFloat:
		if p.Minimum.IsNumber() {
			least = p.Minimum.String()
		}
		if p.Maximum.IsNumber() {
			most = p.Maximum.String()
		}
	}
	switch {
	case least == most:
		return strings.TrimSpace(name + " " + most)
	case least == "":
		return name + " ≤ " + most
	case most == "":
		return name + " ≥ " + least
	}
	return name + " " + least + ".." + most
}

// KindOf is "contested", "unique" or "".
func KindOf(index *contract.Index) string {
	switch {
	case index.Contested != nil:
		return "contested"
	case index.Unique:
		return "unique"
	}
	return ""
}

func indexRows(t *contract.DocumentType, cells int) (rows []row) {
	for _, index := range t.Indices {
		rows = append(rows, row{name: index.Name, detail: KindOf(index)})
		for _, line := range wrap(index.FieldNames(), ", ", cells-2) {
			rows = append(rows, row{name: line, indent: 1, faint: true})
		}
	}
	return rows
}

func costRows(t *contract.DocumentType) (rows []row) {
	for _, action := range contract.Actions() {
		cost, ok := t.TokenCosts[action]
		if !ok {
			continue
		}
		r := row{name: string(action), detail: fmt.Sprintf("%d of token %d", cost.Amount, cost.Position)}
		if cost.ContractID != nil {
			r.detail, r.tooltip = r.detail+", foreign", "a token of contract "+cost.ContractID.String()
		}
		if cost.Burn {
			r.detail += ", burnt"
		}
		rows = append(rows, r)
	}
	return rows
}

func tokenCard(position int, config token.Config) card {
	supply := "none"
	if config.MaxSupply != nil {
		supply = fmt.Sprint(*config.MaxSupply)
	}
	var notes []string
	if config.Perpetual != nil {
		notes = append(notes, "perpetual")
	}
	if config.PreProgrammed != nil {
		notes = append(notes, "pre-programmed")
	}
	names := config.Conventions.Localizations
	return card{names["en"].Singular, fmt.Sprint("token ", position), tokenColour, notes, []section{{"settings", []row{
		{name: "decimals", detail: fmt.Sprint(config.Conventions.Decimals)},
		{name: "base supply", detail: fmt.Sprint(config.BaseSupply)},
		{name: "maximum supply", detail: supply},
		{name: "languages", detail: strings.Join(slices.Sorted(maps.Keys(names)), " ")},
	}}}}
}
