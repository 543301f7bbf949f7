package frequency

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"testing"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
	"github.com/freehold-net/freehold/internal/testkit/frequencytest"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

// Every Substrate chain keeps Alice's account under this key.
const aliceKey = "26aa394eea5630e07c48ae0c9558cef7b99d880ec681799c0cf30e8886371da9de1e86a9a8c739864cf3cc5ec2bea59f" +
	"d43593c715fdd31c61141abd04a99fd6822c8558854ccde39a5684e7a56da27d"

func TestStorageKeysAreSubstrates(t *testing.T) {
	if got := hex.EncodeToString(StorageKey("System", "Account", frequencytest.Dev("Alice").ID[:])); got != aliceKey {
		t.Errorf("got %s", got)
	}
}

func TestEveryIntentThatCanBeGrantedHasAName(t *testing.T) {
	names := map[uint16]string{}
	for _, s := range extrinsic.Schemas {
		names[s.ID] = schema(s).fullName()
	}
	for _, idle := range idleIntents {
		names[idle.id] = idle.name
	}
	for id := uint16(1); id <= extrinsic.LastIntent; id++ {
		found, info := entitiesByName(nameArgs{names[id]}), intentByID(intentArgs{id, true})
		if found == nil || *(*found)[0].Entity.Intent != id || info == nil {
			t.Fatalf("intent %d, %q, is not found", id, names[id])
		}
		if _, current := extrinsic.FindSchema(id); current != (len(*info.Schemas) == 1) {
			t.Errorf("intent %d has the schemas %v", id, *info.Schemas)
		}
	}
	if intentByID(intentArgs{ID: extrinsic.LastIntent + 1}) != nil {
		t.Error("an intent that cannot be granted is found")
	}
}

func connect(w *ledgertest.World) *connection {
	return newConnection(newServer(jsonrpc.Node{Ledger: w.Ledger}), endpoint{runtime: testRuntime}, nil)
}

func TestTheLatestStateStandsInOnlyForRecentBlocks(t *testing.T) {
	w := ledgertest.New(t)
	c, old := connect(w), w.State().Height
	w.Block()
	read := func(key []byte) error {
		_, err := c.value(moment{c.Server, w.State(), old}, key)
		return err
	}
	account := must.Get(hex.DecodeString(aliceKey))
	followed := must.Get(moment{c.Server, w.State(), 0}.timeOf(old + 1))
	for _, tc := range []struct {
		age  uint64
		want error
	}{{50_000, nil}, {61_000, fault.BlockNotFound}} {
		w.Time = followed + tc.age
		w.Block()
		if err := read(account); !errors.Is(err, tc.want) {
			t.Errorf("after %d ms an account gives %v", tc.age, err)
		}
		must.Do(errors.Join(read(eventsKey[:]), read(StorageKey("Capacity", "CurrentEpoch"))))
	}
}

func TestTheQueueOfEarlyNoncesIsBounded(t *testing.T) {
	var q earlyQueue
	add := func(nonce uint32) error {
		_, err := q.add(&earlyExtrinsic{earlyKey: earlyKey{extrinsic.AccountID{}, nonce}})
		return err
	}
	for nonce := range uint32(maxEarly) {
		must.Do(add(nonce))
	}
	if err := add(maxEarly); !errors.Is(err, fault.Busy) {
		t.Errorf("one more gives %v", err)
	}
	must.Do(add(0)) // A copy takes no room.
}

// FuzzRuntime gives the same bytes to every item as its key, and to every runtime call as its arguments.
func FuzzRuntime(f *testing.F) {
	one := scale.Encode(uint64(1))
	for _, seed := range [][]byte{
		nil, one, {17, 0}, {17, 0, 1}, slices.Concat(one, one), slices.Concat(one, []byte{8, 0}), scale.Encode("dsnp"), make([]byte, 32),
		slices.Concat(twox[number]().hash(one), one), must.Get(hex.DecodeString(aliceKey))[prefixSize:], {3 << 2, 4, 60, 0, 4, 0, 0, 0},
	} {
		f.Add(seed)
	}
	w := ledgertest.New(f)
	c := connect(w)
	m := moment{c.Server, w.State(), w.State().Height}
	f.Fuzz(func(t *testing.T, input []byte) {
		for prefix := range testRuntime().items {
			key := append(prefix[:], input...)
			if _, err := c.value(m, key); err != nil {
				t.Errorf("%x: %v", key, err)
			}
			keys, _ := c.keys(m, key)
			for _, listed := range keys {
				if !bytes.HasPrefix(listed, key) || must.Get(c.value(m, listed)) == nil {
					t.Errorf("%x lists %s", key, listed)
				}
			}
		}
		for name, call := range testRuntime().calls {
			if _, err := call.run(m, input); err != nil && fault.As(err) == nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}
