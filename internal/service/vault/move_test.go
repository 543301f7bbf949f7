package vault

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble"
	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/wire/transfer"
	"github.com/freehold-net/freehold/model"
)

// placedChain is a scripted chain that records a place. The binary's tests move vaults on a real ledger.
type placedChain struct {
	Chain
	place *atomic.Pointer[model.VaultPlace]
}

func (c placedChain) Place(common.Address) (model.VaultPlace, error) { return *c.place.Load(), nil }

// pair is two servers, each with a vault of its own for the contract.
type pair struct {
	old, new *world
	place    atomic.Pointer[model.VaultPlace]
	// asked counts the new server's requests to the old.
	asked atomic.Int64
}

func newPair(t *testing.T, changes ...func(*Config)) *pair {
	p := &pair{}
	p.place.Store(&model.VaultPlace{})
	placed := func(c *Config) { c.Chain = placedChain{c.Chain, &p.place} }
	p.old = newWorld(t, placed)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.asked.Add(1)
		p.old.serveHTTP(w, r)
	}))
	t.Cleanup(web.Close)
	p.new = newWorld(t, append(changes, placed, func(c *Config) {
		c.RouteTo = func(common.Address) (Route, error) { return Route{web.URL, web.Client()}, nil }
	})...)
	return p
}

func (p *pair) order() {
	p.place.Store(&model.VaultPlace{Server: p.old.Address(), MovingTo: p.new.Address(), Revision: p.place.Load().Revision + 1})
}

func (w *world) step(key *ecdsa.PrivateKey, step transfer.Request) *datona.Response {
	guard := datona.Options{Nonce: rand.Text(), Deadline: time.Now().Add(time.Minute), Vault: w.Address()}
	return w.do(key, datona.Request{Type: datona.Transfer, Data: must.Get(json.Marshal(step)), Options: guard})
}

func answerOf[T any](t testing.TB, response *datona.Response) (answer T) {
	t.Helper()
	if response.Refusal != nil {
		t.Fatal(response.Refusal)
	}
	must.Do(json.Unmarshal(response.Data, &answer))
	return answer
}

func (p *pair) pullAll() (steps int) {
	step := transfer.Request{Step: transfer.Pull, Revision: p.place.Load().Revision}
	for steps == 0 || step.After != nil {
		step.After = answerOf[transfer.Progress](p.new.t, p.new.step(alice, step)).Next
		steps++
	}
	return steps
}

// audit returns the digest of each range of files.
func (w *world) audit(revision uint64, challenge byte) (digests []common.Hash) {
	step := transfer.Request{Step: transfer.Audit, Revision: revision, Challenge: bytes.Repeat([]byte{challenge}, transfer.ChallengeSize)}
	for digests == nil || step.After != nil {
		audited := answerOf[transfer.Audited](w.t, w.step(alice, step))
		digests, step.After = append(digests, audited.Digest), audited.Next
	}
	return digests
}

func under(address common.Address, r datona.Request) datona.Request {
	r.File.Address = address
	return r
}

func TestAMoveCopiesEveryFileAndNothingElse(t *testing.T) {
	p, far, forgotten := newPair(t), common.Address{0xfa}, common.Address{0xf0}
	p.new.ok(alice, write("stale", `"from another life"`))
	for i := range transfer.MaxFiles + 2 {
		p.old.ok(alice, write(fmt.Sprint(i), fmt.Sprintf(`{"n":%d}`, i)))
	}
	large := quoted("x", transfer.MaxChunk+10)
	p.old.ok(alice, write("large", large))
	p.old.ok(alice, appendTo("large", `"y"`))
	// The first release stored no addresses.
	p.old.ok(alice, under(forgotten, write("", `"nameless"`)))
	p.old.ok(alice, under(common.Address{19: 7}, write("", `"guessed"`)))
	v := p.old.store.find(contract)
	must.Do(p.old.store.db.disk.DeleteRange(v.key(addressKind), v.key(addressKind+1), pebble.Sync))
	p.old.ok(alice, under(far, write("within", `"far"`)))

	p.order()
	if steps := p.pullAll(); steps != 2 {
		t.Errorf("the copy took %d steps", steps)
	}
	if old := p.old.audit(1, 0); len(old) != 2 || !slices.Equal(old, p.new.audit(1, 0)) || old[0] == p.new.audit(1, 1)[0] {
		t.Errorf("the digests %v are not the copy's, or do not depend on the challenge", old)
	}
	p.new.refused(alice, read("0"), fault.VaultMoved)
	p.old.refused(alice, write("0", "1"), fault.VaultMoving)

	// The old server takes changes for a while, and the new one does not hear of that in time to erase its copy.
	p.place.Store(&model.VaultPlace{Server: p.old.Address(), Revision: 2})
	p.old.ok(alice, write("0", `{"n":9}`))
	p.old.ok(alice, with(write("1", `""`), datona.Options{Remove: true}))
	listing := p.old.ok(alice, read(""))
	p.order()
	p.new.restart()
	before := p.asked.Load()
	if steps := int64(p.pullAll()); p.asked.Load()-before != steps+1 {
		t.Errorf("to fetch one file it asked %d times in %d steps", p.asked.Load()-before, steps)
	}

	p.place.Store(&model.VaultPlace{Server: p.new.Address(), Released: []common.Address{p.old.Address()}, Revision: 4})
	p.new.restart()
	p.new.wantFile("", listing)
	p.new.wantFile("0", `{"n":9}`)
	p.new.wantFile("large", large[:len(large)-1]+`y"`)
	if got := p.new.ok(alice, under(forgotten, read(""))); got != `"nameless"` {
		t.Errorf("a file with no stored address holds %s", got)
	}
	var names []string
	var page transfer.Listing
	for nameless := 0; names == nil || page.Next != nil; {
		page = answerOf[transfer.Listing](t, p.new.step(alice, transfer.Request{Step: transfer.Index, After: page.Next}))
		for _, f := range page.Files {
			names = append(names, f.Name)
		}
		nameless += page.Nameless
		if page.Next == nil && (nameless != 1 || len(names) != transfer.MaxFiles+4 || !slices.Contains(names, datona.File{Address: far, Name: "within"}.String())) {
			t.Errorf("the index has %d names and %d files without", len(names), nameless)
		}
	}

	p.old.sweep(t.Context())
	if !must.Get(p.old.Facts(contract)).Erased {
		t.Error("the old server has kept its copy")
	}
	p.old.refused(alice, datona.Request{Type: datona.Create}, fault.VaultMoved)
	p.new.stop()
	must.Do(Check(p.new.config.Dir))
}

func TestAnAuditShowsAnyDifference(t *testing.T) {
	for name, change := range map[string][]datona.Request{
		"other bytes":      {write("a", `"2"`)},
		"no longer text":   {write("a", `1`)},
		"a file more":      {write("b", `"1"`)},
		"a file less":      {with(write("a", `""`), datona.Options{Remove: true})},
		"in another order": {with(write("a", `""`), datona.Options{Remove: true}), write("a", `"1"`)},
	} {
		p := newPair(t)
		p.old.ok(alice, write("a", `"1"`))
		p.old.ok(alice, write("z", `"1"`))
		p.order()
		p.pullAll()
		p.place.Store(&model.VaultPlace{Server: p.new.Address(), Revision: 2})
		for _, r := range change {
			p.new.ok(alice, r)
		}
		p.order()
		if slices.Equal(p.old.audit(3, 0), p.new.audit(3, 0)) {
			t.Errorf("a copy with %s has the same digest", name)
		}
	}
}

func TestWhoMayTakeWhichStep(t *testing.T) {
	p := newPair(t, func(c *Config) { c.Limits.VaultBytes = 1000 })
	p.old.ok(alice, write("a", quoted("x", 1000)))
	for _, step := range []transfer.Step{transfer.Index, transfer.Pull, transfer.Audit, transfer.Settle} {
		wantRefusal(t, p.old.step(bob, transfer.Request{Step: step}), fault.ContractOwner)
	}
	wantRefusal(t, p.old.step(p.new.key, transfer.Request{Step: transfer.Describe}), fault.VaultPlaceChanged)
	p.order()
	for _, key := range []*ecdsa.PrivateKey{alice, bob} {
		wantRefusal(t, p.old.step(key, transfer.Request{Step: transfer.Fetch, Revision: 1}), fault.Permission)
	}
	for _, step := range []transfer.Request{
		{Step: "steal"}, {Step: transfer.Audit, Revision: 1}, {Step: transfer.Index, After: []byte{1}},
	} {
		wantRefusal(t, p.old.step(alice, step), fault.MalformedTransaction)
	}
	for _, step := range []transfer.Request{{Offset: -1}, {Keys: [][]byte{{nameKeyKind}}}, {Keys: make([][]byte, transfer.MaxFiles+1)}} {
		step.Step, step.Revision = transfer.Fetch, 1
		wantRefusal(t, p.old.step(p.new.key, step), fault.MalformedTransaction)
	}
	wantRefusal(t, p.old.step(alice, transfer.Request{Step: transfer.Pull, Revision: 1}), fault.WrongVault)
	wantRefusal(t, p.new.step(alice, transfer.Request{Step: transfer.Pull, Revision: 1}), fault.VaultQuotaExceeded)
	p.old.refused(alice, datona.Request{Type: datona.Transfer, Data: json.RawMessage(`{"step":"index"}`)}, fault.VaultRequestUnguarded)

	blind := answering(getPermissionsSelector, make([]byte, 32))
	p.old.chain.set(blind, blind)
	if page := answerOf[transfer.Listing](t, p.old.step(alice, transfer.Request{Step: transfer.Index})); len(page.Files) != 0 || page.Withheld != 1 {
		t.Errorf("an owner who may read nothing is shown %+v", page)
	}
}

func TestAGateIsForgottenWhenNobodyHoldsIt(t *testing.T) {
	var g gates
	var holders sync.WaitGroup
	count := 0
	for range 20 {
		holders.Go(func() {
			defer g.holdAlone(contract)()
			count++
		})
		holders.Go(func() { g.holdShared(contract)() })
	}
	holders.Wait()
	if count != 20 || len(g.open) != 0 {
		t.Errorf("%d passed, and %d gates are left", count, len(g.open))
	}
}

func FuzzOffer(f *testing.F) {
	keys := sealer{nameKey: make([]byte, 32)}
	good := transfer.File{Key: append([]byte{directoryHead}, keys.fileID(datona.File{Name: "a"})...), Address: &common.Address{}, Name: "a"}
	for i, change := range []func(*transfer.File){
		func(*transfer.File) {},
		func(file *transfer.File) { file.Name = "b" },
		func(file *transfer.File) { file.Name, file.Address = "a\nb", nil },
		func(file *transfer.File) { file.Size = -1 },
		func(file *transfer.File) { file.Size = datona.MaxRequest + 1 },
		func(file *transfer.File) { file.Key = []byte{nameKeyKind} },
	} {
		file := good
		change(&file)
		seed := must.Get(json.Marshal(transfer.Offer{NameKey: keys.nameKey, Files: []transfer.File{file}}))
		if _, err := parseOffer(seed, nil); (err == nil) != (i == 0) {
			f.Errorf("offer %d: got %v", i, err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		offer, err := parseOffer(data, nil)
		if err == nil && slices.ContainsFunc(offer.Files, func(file transfer.File) bool { return !isFileKey(file.Key) || file.Size < 0 }) {
			t.Errorf("took %+v", offer)
		}
	})
}
