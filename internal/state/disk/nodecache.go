package disk

import (
	"github.com/VictoriaMetrics/fastcache"

	"github.com/freehold-net/freehold/internal/state"
)

// nodeCache keeps the trie nodes that were written last, which are the ones that the next block rewrites.
type nodeCache struct {
	stored state.Reader
	recent *fastcache.Cache
}

func newNodeCache(stored state.Reader) *nodeCache {
	return &nodeCache{stored, fastcache.New(nodeCacheSize)}
}

func (c *nodeCache) get(path []byte, _ [32]byte) ([]byte, error) {
	if node, found := c.recent.HasGet(nil, path); found {
		return node, nil
	}
	return c.stored.Get(path)
}

// update relies on a node and its path being under the 64 KiB that the cache takes: it would keep the old one otherwise.
func (c *nodeCache) update(nodes []state.Entry) {
	for _, node := range nodes {
		if node.Value == nil {
			c.recent.Del(node.Key)
		} else {
			c.recent.Set(node.Key, node.Value)
		}
	}
}
