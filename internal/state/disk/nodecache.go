package disk

import "github.com/freehold-net/freehold/internal/state"

// cacheGeneration is how many bytes of nodes each of the cache's two generations holds.
const cacheGeneration = 16 << 20

// nodeCache keeps the trie nodes that were written last, which are the ones
// that the next block rewrites. Only the writing goroutine uses it.
type nodeCache struct {
	stored     state.Reader
	young, old map[string][]byte
	youngBytes int
}

func newNodeCache(stored state.Reader) *nodeCache {
	return &nodeCache{stored: stored, young: make(map[string][]byte)}
}

func (c *nodeCache) get(path []byte, _ [32]byte) ([]byte, error) {
	if blob, ok := c.young[string(path)]; ok {
		return blob, nil
	}
	if blob, ok := c.old[string(path)]; ok {
		return blob, nil
	}
	return c.stored.Get(path)
}

func (c *nodeCache) update(nodes []state.Entry) {
	if c.youngBytes > cacheGeneration {
		c.old, c.young, c.youngBytes = c.young, make(map[string][]byte, len(c.young)), 0
	}
	for _, node := range nodes {
		replaced, known := c.young[string(node.Key)]
		if !known {
			c.youngBytes += len(node.Key) + 64
		}
		c.youngBytes += len(node.Value) - len(replaced)
		c.young[string(node.Key)] = node.Value
	}
}
