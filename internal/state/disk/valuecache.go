package disk

import (
	"encoding/binary"
	"sync"

	"github.com/VictoriaMetrics/fastcache"

	"github.com/freehold-net/freehold/internal/state"
)

// maxCachedValue keeps a few long values from crowding out many keys, balances and ordinary documents.
const maxCachedValue = 2 << 10

// valueCache holds the values that were read lately, as they stand at the last block. Each
// comes after the block since which it has stood, so that a view of an earlier one knows whether it may use it.
type valueCache struct {
	recent *fastcache.Cache

	// mu keeps a reader from adding what a block is replacing.
	mu     sync.RWMutex
	height uint64
}

func newValueCache(height uint64) *valueCache {
	return &valueCache{recent: fastcache.New(valueCacheSize), height: height}
}

// advance must run before any view of the new block exists.
func (c *valueCache) advance(height uint64, changes []state.Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.height = height
	for _, change := range changes {
		if c.recent.Has(change.Key) {
			c.set(change.Key, change.Value)
		}
	}
}

func (c *valueCache) set(key, value []byte) {
	if value == nil || len(value) > maxCachedValue {
		c.recent.Del(key)
		return
	}
	var space [8 + maxCachedValue]byte
	c.recent.Set(key, append(binary.BigEndian.AppendUint64(space[:0], c.height), value...))
}

// cachedSpace is the values at one height, read through the cache.
type cachedSpace struct {
	space
	cache  *valueCache
	height uint64
}

func (s cachedSpace) Get(key []byte) ([]byte, error) {
	c := s.cache
	if hit, found := c.recent.HasGet(nil, key); found && binary.BigEndian.Uint64(hit) <= s.height {
		return hit[8:], nil
	}
	value, err := s.space.Get(key)
	if value != nil && err == nil {
		c.mu.RLock()
		defer c.mu.RUnlock()
		if s.height == c.height { // Otherwise a later block may have changed it.
			c.set(key, value)
		}
	}
	return value, err
}
