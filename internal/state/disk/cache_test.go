package disk

import (
	"bytes"
	"runtime"
	"sync"
	"testing"

	"github.com/freehold-net/freehold/internal/state"
)

func TestCachesShowEachViewItsOwnBlock(t *testing.T) {
	// A key is in turn absent, cached, too long to cache, and empty.
	valueAt := func(height uint64, key byte) []byte {
		short := state.Uint64(height)
		return [][]byte{nil, short, short, bytes.Repeat(short, maxCachedValue/8+1), short, {}}[(height+uint64(key))%6]
	}
	const keys, blocks = 12, 60
	block := func(height uint64) (changes []state.Entry) {
		for key := range byte(keys) {
			changes = append(changes, state.Entry{Key: []byte{key}, Value: valueAt(height, key)})
		}
		return changes
	}
	check := func(view *View) {
		for _, want := range block(view.Height) {
			if got, err := view.Get(want.Key); err != nil || !bytes.Equal(got, want.Value) || (got == nil) != (want.Value == nil) {
				t.Errorf("key %x at block %d is %.8x (%v), want %.8x", want.Key, view.Height, got, err, want.Value)
			}
		}
	}
	db := open(t, "")
	defer db.Close()
	commit(t, db, block(1))

	var readers sync.WaitGroup
	defer readers.Wait()
	for height := uint64(2); height <= blocks; height++ {
		before := db.View()
		readers.Go(func() {
			defer before.Close()
			for range 20 {
				check(before)
				runtime.Gosched()
			}
		})
		// A block that is never committed must leave nothing behind.
		if _, err := db.Prepare(height, block(height+1), nil); err != nil {
			t.Fatal(err)
		}
		commit(t, db, block(height))
		after := db.View()
		check(after)
		if _, err := after.Verify(); err != nil {
			t.Errorf("block %d: %v", height, err)
		}
		after.Close()
	}
}
