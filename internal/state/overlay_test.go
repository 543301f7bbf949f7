package state

import (
	"math/rand/v2"
	"testing"
)

func TestInsertIsPricedAsSetIs(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 2))
		base := NewOverlay(Nothing{})
		for range 3 {
			base.Set([]byte{byte(rng.IntN(4))}, make([]byte, rng.IntN(9)))
		}
		inserting, setting := NewOverlay(base), NewOverlay(base)
		for range 12 {
			key, value := []byte{byte(rng.IntN(4))}, make([]byte, rng.IntN(9))
			switch old, _ := setting.Get(key); {
			case old == nil:
				inserting.Insert(key, value)
				setting.Set(key, value)
			case rng.IntN(2) == 0:
				inserting.Set(key, value)
				setting.Set(key, value)
			default: // As a refund does it, in a section of its own.
				section := NewOverlay(inserting)
				section.Delete(key)
				section.MergeInto(inserting)
				setting.Delete(key)
			}
			written, growth, err := inserting.Size()
			if wantWritten, wantGrowth, _ := setting.Size(); err != nil || written != wantWritten || growth != wantGrowth {
				t.Fatalf("seed %d: wrote %d and grew by %d (%v), want %d and %d", seed, written, growth, err, wantWritten, wantGrowth)
			}
		}
	}
}
