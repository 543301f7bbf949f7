package document

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/state"
)

// Held reads a contender's document. It gives nil once the contest has ended.
func (k *Collection) Held(r state.Reader, id dash.Identifier) (*Document, error) {
	return k.load(r, slotHeld, id)
}
