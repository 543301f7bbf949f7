package frequency

import (
	"sync"
	"testing"
	"time"
)

var testRuntime = sync.OnceValue(func() *runtime { return newRuntime(version2, 90) })

// Delegations lets a test reach the limit on providers with few of them.
var Delegations = delegations

// HoldEarlyFor must be called before the test starts its node.
func HoldEarlyFor(t *testing.T, life time.Duration) {
	before := earlyLife
	earlyLife = life
	t.Cleanup(func() { earlyLife = before })
}

// StorageKey is the key of an item under some of its parts, which are given in SCALE.
func StorageKey(pallet, name string, parts ...[]byte) []byte {
	prefix := prefixOf(pallet, name)
	key := prefix[:]
	for n, encoded := range parts {
		key = append(key, testRuntime().items[prefix].parts[n].hash(encoded)...)
		key = append(key, encoded...)
	}
	return key
}
