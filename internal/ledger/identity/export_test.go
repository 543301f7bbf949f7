package identity

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/internal/state"
)

func MarkSpent(w state.Writer, point assetlock.OutPoint) { w.Set(spentKey(point), nil) }

func Put(w state.Writer, id dash.Identifier, revision uint64, keys []dash.Key) {
	w.Set(revisionKey(id), state.Uint64(revision))
	saveKeys(w, id, keys)
}
