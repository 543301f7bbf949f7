package disk

import (
	"sync"

	"github.com/freehold-net/freehold/internal/state"
)

const (
	// Keys, nonces, balances and contract heads are short, and are read for every transaction.
	maxCachedValue = 160
	// valueGeneration is how many values each of the cache's two generations holds.
	valueGeneration = 32_768
)

// valueCache holds short values as they stand at the last block. A view of an
// earlier block may use one too, if it has not changed since before that block.
type valueCache struct {
	mu         sync.RWMutex
	height     uint64
	young, old map[string]cachedValue
}

type cachedValue struct {
	value []byte
	since uint64
}

func newValueCache(height uint64) *valueCache {
	return &valueCache{height: height, young: make(map[string]cachedValue)}
}

// advance must run before any view of the new block exists.
func (c *valueCache) advance(height uint64, changes []state.Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.height = height
	for _, change := range changes {
		delete(c.old, string(change.Key))
		if _, cached := c.young[string(change.Key)]; !cached {
			continue
		}
		if change.Value == nil || len(change.Value) > maxCachedValue {
			delete(c.young, string(change.Key))
		} else {
			c.young[string(change.Key)] = cachedValue{change.Value, height}
		}
	}
}

// cachedSpace is the values at one height, read through the cache.
type cachedSpace struct {
	space
	cache  *valueCache
	height uint64
}

func (s cachedSpace) Get(key []byte) (value []byte, err error) {
	c := s.cache
	c.mu.RLock()
	hit, young := c.young[string(key)]
	found := young
	if !found {
		hit, found = c.old[string(key)]
	}
	c.mu.RUnlock()
	if value = hit.value; !found || hit.since > s.height {
		value, err = s.space.Get(key)
	}
	if !young && err == nil && value != nil && len(value) <= maxCachedValue {
		c.add(key, value, s.height)
	}
	return value, err
}

func (c *valueCache) add(key, value []byte, height uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if height != c.height { // A later block may have changed it.
		return
	}
	if len(c.young) >= valueGeneration {
		c.old, c.young = c.young, make(map[string]cachedValue)
	}
	c.young[string(key)] = cachedValue{value, height}
}
