package console

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/model"
)

const (
	maxColumns = 5
	maxCell    = 80
)

// cell is the value of one field, for a person to read.
type cell struct {
	Name, Text string
	// Kind is that of the field, by name.
	Kind string
}

func cellOf(f field, data value.Value) cell {
	return cell{f.Path, plain(data.Get(f.steps()...)), f.Kind.String()}
}

type documentRow struct {
	ID, Owner dash.Identifier
	// Created is 0 unless the type keeps it.
	Created uint64
	Cells   []cell
}

func columnsOf(t *contract.DocumentType) []field {
	fields := fieldsOf(t)
	return fields[:min(maxColumns, len(fields))]
}

func (v *visit) parseDocument(document json.RawMessage) (data value.Value, row documentRow) {
	data, err := value.ParseJSON(document)
	v.check(err)
	row.ID, err = dash.ParseIdentifier(data.Get("$id").Raw())
	v.check(err)
	row.Owner, err = dash.ParseIdentifier(data.Get("$ownerId").Raw())
	v.check(err)
	row.Created, _ = data.Get("$createdAt").Uint()
	return data, row
}

func (v *visit) rowsOf(t *contract.DocumentType, documents []json.RawMessage) (rows []documentRow) {
	columns := columnsOf(t)
	for _, document := range documents {
		data, row := v.parseDocument(document)
		for _, column := range columns {
			c := cellOf(column, data)
			if start := fmt.Sprintf("%.*s", maxCell, c.Text); start != c.Text {
				c.Text = start + "…"
			}
			row.Cells = append(row.Cells, c)
		}
		rows = append(rows, row)
	}
	return rows
}

func (v *visit) collection() (head contractHead, t *contract.DocumentType) {
	head = v.contractHead("documents/" + v.r.PathValue("type"))
	if v.err == nil {
		t, v.err = head.Type(v.r.PathValue("type"))
	}
	return head, t
}

// storedDocument is the one that a path names.
type storedDocument struct {
	Head contractHead
	Type *contract.DocumentType
	documentRow
	JSON json.RawMessage

	in   route.DocumentIn
	data value.Value
}

func (v *visit) document() (d storedDocument) {
	d.Head, d.Type = v.collection()
	if v.err != nil {
		return d
	}
	d.in.CollectionIn = route.CollectionIn{Contract: d.Head.ID, Type: d.Type.Name}
	d.in.Document = parse(v, "document", dash.ParseIdentifier)
	d.JSON = read(v, route.Document, route.DocumentAsOfIn{DocumentIn: d.in})
	d.data, d.documentRow = v.parseDocument(d.JSON)
	return d
}

func permits(t *contract.DocumentType, do contract.Action) bool {
	return document.Permits(t, do) == nil
}

// audience is an application that shows a document, unless it hides it.
type audience struct {
	model.App
	// Hides is about the document itself, and HidesOwner about all that its owner has.
	Hides, HidesOwner, Mine bool
}

func (v *visit) audiencesOf(d storedDocument) (all []audience) {
	for _, app := range v.ownApps() {
		if !slices.ContainsFunc(app.Contracts, func(c model.ContractScope) bool { return c.ID == d.Head.ID }) {
			continue
		}
		a := audience{App: app, Mine: v.testUserName(app.OwnerID) != ""}
		_, a.Hides = find(v, route.Hiding, route.HidingIn{ByID: route.ByID{ID: app.ID}, Target: d.ID})
		_, a.HidesOwner = find(v, route.Hiding, route.HidingIn{ByID: route.ByID{ID: app.ID}, Target: d.Owner})
		all = append(all, a)
	}
	return all
}

func documentPage(v *visit) error {
	var p struct {
		storedDocument
		Revision, Updated uint64
		// Cut says that the type has more fields than the page lists.
		Cut bool
		// Signer is the test user who owns the document, if one does.
		Signer    string
		Form      *documentForm
		Deletable bool
		Audiences []audience
		Revisions state.Paged[route.DocumentRevision]
	}
	p.storedDocument = v.document()
	if v.err != nil {
		return v.err
	}
	list := listFields(p.Type)
	p.Cut = list.cut
	for _, f := range list.fields {
		p.Cells = append(p.Cells, cellOf(f, p.data))
	}
	p.Revision, _ = p.data.Get("$revision").Uint()
	p.Updated, _ = p.data.Get("$updatedAt").Uint()
	p.Signer, p.Audiences = v.testUserName(p.Owner), v.audiencesOf(p.storedDocument)
	if p.Signer != "" && permits(p.Type, contract.ActionReplace) {
		p.Form = newForm(p.Head.Contract, p.Type, p.Signer, p.data)
	}
	p.Deletable = permits(p.Type, contract.ActionDelete)
	if p.Type.KeepsHistory {
		p.Revisions = read(v, route.DocumentHistory, route.DocumentHistoryIn{DocumentIn: p.in, Page: v.paging()})
	}
	return v.show("document", p.Type.Name+" "+short(p.ID), p)
}
