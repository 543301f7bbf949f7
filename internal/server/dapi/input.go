package dapi

import (
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// maxScan bounds the items that a call looks through where the ledger keeps them in another order than Dash.
const maxScan = 1000

func identifier(raw []byte) (id dash.Identifier, err error) {
	err = id.UnmarshalBinary(raw)
	return id, err
}

func identifiers(raws [][]byte) (ids []dash.Identifier, _ error) {
	if len(raws) > state.MaxPage {
		return nil, fault.New(fault.LimitExceeded, "a call names at most %d identifiers, not %d", state.MaxPage, len(raws)).Hint("split it")
	}
	for _, raw := range raws {
		id, err := identifier(raw)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// byID adapts a read that takes only an identifier.
func byID[Out any](run func(state.Reader, dash.Identifier) (Out, error)) func(state.Reader, *pb.Blob) (Out, error) {
	return func(r state.Reader, in *pb.Blob) (out Out, err error) {
		id, err := identifier(in.Value)
		if err != nil {
			return out, err
		}
		return run(r, id)
	}
}

// each makes an entry for every identifier in a list. An entry for something that does not exist says so by what it leaves out.
func each[Entry any](raws [][]byte, entry func(dash.Identifier) (Entry, error)) ([]Entry, error) {
	ids, err := identifiers(raws)
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, len(ids))
	for i, id := range ids {
		entries[i], err = entry(id)
		if err != nil && !missing(err) {
			return nil, err
		}
	}
	return entries, nil
}

func missing(err error) bool {
	refusal := fault.As(err)
	return refusal != nil && refusal.Code.Missing()
}

func pageSize(count uint32) (int, error) { return state.Page{Limit: int(count)}.Size() }

// collect pages through a list until it has size items that keep accepts.
func collect[T any](size int, list func(state.Page) (state.Paged[T], error), keep func(T) bool) (kept []T, _ error) {
	var page state.Page
	for range maxScan / state.MaxPage {
		found, err := list(page)
		if err != nil {
			return nil, err
		}
		kept = append(kept, slices.DeleteFunc(found.Items, func(item T) bool { return !keep(item) })...)
		page.Cursor = found.Next
		if len(kept) >= size || page.Cursor == "" {
			return kept[:min(size, len(kept))], nil
		}
	}
	return nil, fault.New(fault.LimitExceeded, "this call would look through more than %d items", maxScan).Hint("page through them with the native API")
}

// reaches reports whether an item is within a bound, given how far past the bound it lies: below, at or above zero.
func reaches(past int, included bool) bool { return past > 0 || past == 0 && included }

// window sorts items and cuts out a page of them. past compares an item with from, if that is given.
func window[T any](items []T, compare func(a, b T) int, ascending bool, from *pb.Start, past func(T) int, count uint32) (_ []T, last bool, _ error) {
	size, err := pageSize(count)
	direction := 1
	if !ascending {
		direction = -1
	}
	items = slices.DeleteFunc(items, func(item T) bool { return from != nil && !reaches(direction*past(item), from.Included) })
	slices.SortFunc(items, func(a, b T) int { return direction * compare(a, b) })
	return items[:min(size, len(items))], len(items) <= size, err
}

// skip leaves out offset items, and keeps at most size of the rest.
func skip[T any](items []T, offset uint32, size int) []T {
	items = items[min(uint64(offset), uint64(len(items))):]
	return items[:min(size, len(items))]
}
