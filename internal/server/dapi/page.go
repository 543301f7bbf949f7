package dapi

import (
	"errors"
	"slices"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/state"
)

// documentPage is the answer to a query.
type documentPage struct {
	documents []*document.Document
	// encoded has each of them in Dash's format.
	encoded [][]byte
	// size is the query's limit, and more says that documents follow this page.
	size int
	more bool
}

// findPage answers a query by the ledger's rules.
//
// Dash's format has no room for a required integer above 2^63-1 in a signed field. Any user can write one, and it must not fail
// everyone's lists, so the page is filled with the documents after it. Only a query that names ids is refused, with the reason.
func findPage(r state.Reader, k *document.Collection, q document.Query) (page documentPage, err error) {
	page.size, err = q.Size()
	if err != nil {
		return page, err
	}
	mayLeaveOut := maxScan
	if slices.ContainsFunc(q.Where, func(c document.Condition) bool { return c.Field == idField }) {
		mayLeaveOut = 0
	}
	for {
		found, err := k.Find(r, q)
		if err != nil {
			return page, err
		}
		for _, d := range found.Items {
			encoded, err := bincode.EncodeDocument(k.Contract, k.Type, d)
			if errors.Is(err, fault.UnsupportedFeature) && mayLeaveOut > 0 {
				mayLeaveOut--
				continue
			}
			if err != nil {
				return page, err
			}
			page.documents, page.encoded = append(page.documents, d), append(page.encoded, encoded)
		}
		page.more = found.Next != ""
		if !page.more || len(page.documents) == page.size {
			return page, nil
		}
		q = document.Query{Where: q.Where, OrderBy: q.OrderBy, Page: state.Page{Limit: page.size - len(page.documents), Cursor: found.Next}}
	}
}
