package console

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/wire/route"
)

const (
	maxConditions = 12
	// maxSorted is how many documents the console sorts by itself, when no index has the order.
	maxSorted = 500
)

var operators = []string{"==", "<", "<=", ">", ">=", "startsWith", "in", "between"}

type condition struct{ Field, Operator, Value string }

// conditions reads the rows of the query builder that name a field.
func (v *visit) conditions() (all []condition) {
	fields, ops, values := v.r.Form["field"], v.r.Form["op"], v.r.Form["value"]
	if len(fields) != len(ops) || len(fields) != len(values) || len(fields) > maxConditions {
		v.check(fault.New(fault.InvalidInput, "a query takes up to %d conditions, each with a field, an op and a value", maxConditions).Hint("use the form"))
		return nil
	}
	for i, name := range fields {
		if name != "" {
			all = append(all, condition{name, ops[i], values[i]})
		}
	}
	return all
}

func (c condition) operand(t *contract.DocumentType) value.Value {
	f, _ := t.Field(c.Field) // The query refuses one that is unknown.
	if c.Operator != "in" && c.Operator != "between" {
		return typed(f.Kind, c.Value)
	}
	var items []value.Value
	for item := range strings.SplitSeq(c.Value, ",") {
		items = append(items, typed(f.Kind, strings.TrimSpace(item)))
	}
	return value.List(items...)
}

// listing is the documents that a visitor asks for.
type listing struct {
	in         route.CollectionIn
	Type       *contract.DocumentType
	Conditions []condition
	Search     string
	// Order is a field, or "" to leave it to the index or the search.
	Order      string
	Descending bool
}

// newestFirst says whether one of a type's indices has all its documents by age.
func newestFirst(t *contract.DocumentType) bool {
	return slices.ContainsFunc(t.Indices, func(x *contract.Index) bool { return x.Fields[0].Name == contract.CreatedAt.String() })
}

func (v *visit) listing(head contractHead, t *contract.DocumentType) listing {
	l := listing{
		in: route.CollectionIn{Contract: head.ID, Type: t.Name}, Type: t, Conditions: v.conditions(),
		Search: strings.TrimSpace(v.Param("search")), Order: v.Param("order"), Descending: v.Param("direction") == "desc",
	}
	if l.Order == "" && l.Search == "" && l.Conditions == nil && newestFirst(t) {
		l.Order, l.Descending = contract.CreatedAt.String(), true
	}
	return l
}

func (l listing) where() string {
	var clauses []value.Value
	for _, c := range l.Conditions {
		clauses = append(clauses, value.List(value.Text(c.Field), value.Text(c.Operator), c.operand(l.Type)))
	}
	if clauses == nil {
		return ""
	}
	return value.List(clauses...).String()
}

// Direction is "asc" or "desc".
func (l listing) Direction() string {
	if l.Descending {
		return "desc"
	}
	return "asc"
}

func (l listing) orderBy() string {
	if l.Order == "" {
		return ""
	}
	return value.List(value.List(value.Text(l.Order), value.Text(l.Direction()))).String()
}

func (l listing) unordered() listing {
	l.Order = ""
	return l
}

// command is the same query for the command line.
func (l listing) command(node string) string {
	command := fmt.Sprintf("freehold doc query %s %s", l.in.Contract, l.in.Type)
	for _, flag := range [][2]string{{"search", l.Search}, {"where", l.where()}, {"order-by", l.orderBy()}, {"node", node}} {
		if flag[1] != "" {
			command += " --" + flag[0] + " " + shellWord(flag[1])
		}
	}
	return command
}

// fetch reads one page as any client would. Only a search needs more than the ledger.
func (v *visit) fetch(l listing, page state.Page) (found route.DocumentPage, err error) {
	if l.Search == "" {
		return route.Documents.Run(v.view, route.QueryIn{WhereIn: route.WhereIn{CollectionIn: l.in, Where: l.where()}, OrderBy: l.orderBy(), Page: page})
	}
	collection, err := v.client.Collection(v.ctx, l.in.Contract, l.in.Type)
	if err != nil {
		return found, err
	}
	q := client.Query{Search: l.Search, Limit: page.Limit, Cursor: page.Cursor}
	for _, c := range l.Conditions {
		q.Where = q.Where.And(c.Field, c.Operator, c.operand(l.Type))
	}
	if l.Order != "" {
		q.OrderBy = []client.Order{{Field: l.Order, Descending: l.Descending}}
	}
	matches, err := collection.Query(v.ctx, q)
	found.Next = matches.Next
	for _, match := range matches.Items {
		text, _ := match.MarshalJSON() // A value always has a JSON form.
		found.Items = append(found.Items, text)
	}
	return found, err
}

// sortHere reads every match and sorts them by a field. If there are too many, complete is false.
func (v *visit) sortHere(l listing, by contract.Field) (sorted []json.RawMessage, complete bool, err error) {
	type keyed struct {
		key      value.Value
		document json.RawMessage
	}
	var all []keyed
	page := state.Page{Limit: state.MaxPage}
	for pages := 0; !complete && pages < maxSorted/state.MaxPage; pages++ {
		found, err := v.fetch(l.unordered(), page)
		if err != nil {
			return nil, false, err
		}
		for _, document := range found.Items {
			data, _ := v.parseDocument(document)
			key, _ := contract.Convert(by.Kind, data.Get(strings.Split(by.Name, ".")...)) // An absent field stays null, and sorts first.
			all = append(all, keyed{key, document})
		}
		page.Cursor, complete = found.Next, found.Next == ""
	}
	slices.SortStableFunc(all, func(a, b keyed) int { return value.Compare(a.key, b.key) })
	if l.Descending {
		slices.Reverse(all)
	}
	for _, entry := range all {
		sorted = append(sorted, entry.document)
	}
	return sorted, complete, nil
}

// listed is one page of a listing.
type listed struct {
	Rows        []documentRow
	Index, Next string
	// Unindexed is the refusal that a client would get for an order that the console has made by itself.
	Unindexed *fault.Error
	// TooMany says that the console would have done so for fewer documents.
	TooMany bool
	Refusal *fault.Error
}

func (v *visit) list(l listing) listed {
	found, err := v.fetch(l, v.paging())
	refusal := fault.As(err)
	if refusal == nil {
		v.check(err)
		return listed{Rows: v.rowsOf(l.Type, found.Items), Index: found.Index, Next: v.More(found.Next)}
	}
	by, sortable := l.Type.Field(l.Order)
	if !sortable || v.Param("cursor") != "" {
		return listed{Refusal: refusal}
	}
	all, complete, err := v.sortHere(l, by)
	if err != nil && fault.As(err) == nil {
		v.check(err)
	}
	if !complete {
		return listed{Refusal: refusal, TooMany: err == nil}
	}
	skip, _ := strconv.Atoi(v.Param("skip")) // What is no number starts at the top.
	skip = min(max(skip, 0), len(all))
	end := min(skip+pageSize, len(all))
	page := listed{Rows: v.rowsOf(l.Type, all[skip:end]), Unindexed: refusal}
	if end < len(all) {
		page.Next = v.with("skip", strconv.Itoa(end))
	}
	return page
}

// count is how many documents meet some conditions.
func (v *visit) count(in route.CollectionIn, where string) uint64 {
	return read(v, route.DocumentCount, route.CountIn{WhereIn: route.WhereIn{CollectionIn: in, Where: where}, Whole: true}).Count
}

// column is the head of one, with the link that sorts by it. Sorted is its aria-sort.
type column struct{ Name, URL, Sorted string }

func (v *visit) column(l listing, name string) column {
	c := column{Name: name}
	query := v.r.URL.Query()
	query.Del("cursor")
	query.Del("skip")
	query.Set("order", name)
	query.Set("direction", "asc")
	switch {
	case l.Order == name && l.Descending:
		c.Sorted = "descending"
	case l.Order == name:
		c.Sorted = "ascending"
		query.Set("direction", "desc")
	}
	c.URL = v.r.URL.EscapedPath() + "?" + query.Encode()
	return c
}

// queryable lists the fields that a condition or an order may name.
func queryable(t *contract.DocumentType) (names []string) {
	for _, f := range fieldsOf(t) {
		names = append(names, f.Path)
	}
	names = append(names, "$id", "$ownerId")
	for clock := range contract.NumClocks {
		if t.Clocks.Has(clock) {
			names = append(names, clock.String())
		}
	}
	if _, changesHands := t.Field("$creatorId"); changesHands {
		names = append(names, "$creatorId")
	}
	// A type may have too many fields to list, but those of its indices are the ones that a query needs.
	for _, index := range t.Indices {
		for _, f := range index.Fields {
			if !slices.Contains(names, f.Name) {
				names = append(names, f.Name)
			}
		}
	}
	return names
}

func documentsPage(v *visit) error {
	var p struct {
		Head contractHead
		listing
		listed
		Columns          []column
		Names, Operators []string
		Searchable       bool
		Filtered         bool
		Total            uint64
		MaxSorted        int
		Command          string
		Form             *documentForm
	}
	head, t := v.collection()
	if v.err != nil {
		return v.err
	}
	p.Head, p.listing = head, v.listing(head, t)
	p.listed = v.list(p.listing)
	p.Names, p.Operators, p.MaxSorted = queryable(t), operators, maxSorted
	p.Searchable = slices.ContainsFunc(t.Properties, holdsText)
	p.Command = p.command(v.Origin())
	if p.Unindexed != nil {
		p.Command = p.unordered().command(v.Origin())
	}
	if p.Refusal == nil && p.Search == "" {
		p.Total = v.count(p.in, p.where())
	}
	for _, f := range columnsOf(t) {
		p.Columns = append(p.Columns, v.column(p.listing, f.Path))
	}
	p.Columns = append(p.Columns, v.column(p.listing, "$ownerId"))
	if t.Clocks.Has(contract.CreatedAt) {
		p.Columns = append(p.Columns, v.column(p.listing, contract.CreatedAt.String()))
	}
	p.Filtered = p.Conditions != nil
	if !p.Filtered {
		p.Conditions = []condition{{}}
	}
	if v.Actor != nil && t.Creation != contract.CreateByNobody {
		p.Form = newForm(head.Contract, t, v.Actor.Name, value.Value{})
	}
	return v.show("documents", t.Name, p)
}
