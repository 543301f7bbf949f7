package provider_test

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/content"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/dsnptest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
)

// flaky is the real engine, whose next submission a test can replace.
type flaky struct {
	provider.Engine
	mu   sync.Mutex
	next func(raw []byte)
}

func (f *flaky) Submit(ctx context.Context, raw []byte, wait bool) (*txn.Result, error) {
	f.mu.Lock()
	instead := f.next
	f.next = nil
	f.mu.Unlock()
	if instead == nil {
		return f.Engine.Submit(ctx, raw, wait)
	}
	instead(raw)
	return nil, fault.New(fault.OutcomeUnknown, "no answer")
}

// desk is a provider with one user, on a host of its own beside a real node.
type desk struct {
	*provider.Provider
	t              *testing.T
	node           *nodetest.Node
	engine         *flaky
	config         provider.Config
	host           *provider.Host
	account, user  *client.Account
	id, customerID dsnp.UserID
}

func newDesk(t *testing.T, rows int, age time.Duration) *desk {
	return newDeskWith(t, nil, rows, age)
}

func newDeskWith(t *testing.T, b *bucket.Bucket, rows int, age time.Duration) *desk {
	ctx, keys, secret := t.Context(), client.NewKeys(), [32]byte{7}
	d := &desk{t: t, node: nodetest.Start(t)}
	d.account, d.engine = d.node.UserWith(keys), &flaky{Engine: d.node.Engine}
	d.id = must.Get(d.account.UserID(ctx))
	private := must.Get(dash.NewPrivateKey(dash.Secp256k1, secret))
	keys.Import(private)
	added, _, err := d.account.UpdateKeys(ctx, []dash.Key{private.Public(0, dash.Authentication, dash.Medium)}, nil)
	must.Get(added, err)
	newcomer := client.NewKeys()
	user, _, err := d.account.SignUp(ctx, must.Get(d.node.Client.RequestSignUp(ctx, newcomer, d.id, client.ProviderPermissions())), 0)
	d.customerID, d.user = must.Get(user, err).ID, d.node.Client.Account(user.Identity, newcomer)

	d.config = provider.Config{DataDir: t.TempDir(), Ledger: d.node.Ledger, Engine: d.engine, Store: must.Get(content.Open(t.TempDir(), content.Limits{})),
		ContentURL: content.PlaceholderURL, BatchRows: rows, BatchAge: age, Log: d.node.Log, Bucket: b}
	must.Do(provider.Install(d.config.DataDir, d.id, provider.Key{Identity: d.account.ID(), ID: added[0].ID, Secret: secret[:]}))
	d.open()
	t.Cleanup(func() { must.Do(errors.Join(d.host.Close(), d.config.Store.Close())) })
	return d
}

func (d *desk) open() {
	d.host = must.Get(provider.Open(d.config))
	d.Provider = must.Get(d.host.Provider(d.id))
}

func request(from dsnp.UserID) provider.Request {
	r := provider.Request{From: from, Expires: uint64(time.Now().Add(time.Hour).UnixMilli())}
	rand.Read(r.Digest[:])
	return r
}

func (d *desk) rows(t dsnp.AnnouncementType, n int) []dsnp.Announcement {
	rows := dsnptest.Announcements(t, n)
	for i := range rows {
		rows[i].FromID = d.customerID
	}
	return rows
}

// want waits until only so many rows are left, and expects exactly these batches on the ledger.
func (d *desk) want(waiting int, batches ...[]dsnp.Announcement) {
	d.t.Helper()
	bintest.Eventually(d.t, func() error {
		if queue := d.Queue(); queue.Waiting != waiting {
			return fault.New(fault.Busy, "the queue is %+v", queue)
		}
		return nil
	})
	published := must.Get(d.node.Client.Publications(d.t.Context(), client.PublicationFilter{})).Items
	if len(published) != len(batches) {
		d.t.Fatalf("%d batches were published, want %d", len(published), len(batches))
	}
	for i, p := range published {
		if b := must.Get(batch.Read(p.Type, must.Get(d.config.Store.Read(p.Batch.Hash, int64(p.Batch.Length))))); !slices.Equal(b.Rows, batches[i]) {
			d.t.Errorf("batch %d holds %+v", i, b.Rows)
		}
	}
}

func TestPublishesBySize(t *testing.T) {
	d := newDesk(t, 3, time.Hour)
	posts, reactions, r := d.rows(dsnp.Broadcast, 7), d.rows(dsnp.Reaction, 2), request(d.customerID)
	for range 2 { // The second is a repeat.
		must.Get(d.Enqueue(t.Context(), r, slices.Concat(reactions, posts), false))
	}
	d.want(3, posts[:3], posts[3:6])
	must.Get(d.Flush(t.Context(), request(d.id)))
	d.want(0, posts[:3], posts[3:6], reactions, posts[6:])

	// A reaction that is applied again makes the same file again, and that is no duplicate.
	must.Get(d.Enqueue(t.Context(), request(d.id), reactions, false))
	must.Get(d.Flush(t.Context(), request(d.id)))
	d.want(0, posts[:3], posts[3:6], reactions, posts[6:], reactions)
}

func TestARepeatedFlushHurriesNothingNew(t *testing.T) {
	d := newDesk(t, batch.MaxRows, time.Hour)
	posts, flush := d.rows(dsnp.Broadcast, 2), request(d.id)
	for i := range posts {
		must.Get(d.Enqueue(t.Context(), request(d.customerID), posts[i:i+1], false))
		must.Get(d.Flush(t.Context(), flush))
	}
	d.want(1, posts[:1])
}

func TestRefusedRequestsQueueNothing(t *testing.T) {
	d := newDesk(t, batch.MaxRows, time.Hour)
	for _, tc := range []struct {
		want  fault.Code
		from  dsnp.UserID
		spoil func(*dsnp.Announcement)
	}{
		{fault.InvalidAnnouncement, d.customerID, func(a *dsnp.Announcement) { a.URL = "https://localhost/" }},
		{fault.MigratedAnnouncementType, d.customerID, func(a *dsnp.Announcement) { a.Type = 5 }},
		{fault.Forbidden, d.customerID, func(a *dsnp.Announcement) { a.FromID = d.id }},
		{fault.UserNotFound, d.id, func(a *dsnp.Announcement) { a.FromID = 99 }},
	} {
		rows := d.rows(dsnp.Broadcast, 2)
		tc.spoil(&rows[1])
		if _, err := d.Enqueue(t.Context(), request(tc.from), rows, false); !errors.Is(err, tc.want) {
			t.Errorf("got %v, want %s", err, tc.want)
		}
	}
	d.want(0)

	var err error
	for range 5 {
		_, err = d.Enqueue(t.Context(), request(d.customerID), d.rows(dsnp.Reaction, 1000), false)
	}
	if !errors.Is(err, fault.Busy) {
		t.Errorf("past the user's allowance: %v", err)
	}
}

func TestRequestsAndTheQueueAreBounded(t *testing.T) {
	d := newDesk(t, 1<<30, time.Hour)
	if _, err := d.Enqueue(t.Context(), request(d.id), d.rows(dsnp.Reaction, 1001), false); !errors.Is(err, fault.LimitExceeded) {
		t.Errorf("a long request: %v", err)
	}
	d.Pretend(dsnp.Reply, 1<<20-1000)
	must.Get(d.Enqueue(t.Context(), request(d.id), d.rows(dsnp.Reaction, 1000), false))
	if _, err := d.Enqueue(t.Context(), request(d.id), d.rows(dsnp.Reaction, 1), false); !errors.Is(err, fault.Busy) {
		t.Errorf("a full queue: %v", err)
	}
}

// In each case the batcher stops without learning what became of its transaction.
func TestPublishesOnceAcrossAStop(t *testing.T) {
	d := newDesk(t, batch.MaxRows, 0)
	send := func(raw []byte) { _, _ = d.node.Engine.Submit(t.Context(), raw, true) } // The ledger is what is checked.
	lose := func([]byte) {}
	useNonce := func([]byte) { must.Get(d.account.Social().Follow(t.Context(), dsnp.UserID(time.Now().UnixNano()))) }
	rows := d.rows(dsnp.Broadcast, 5)
	var batches [][]dsnp.Announcement
	for i, tc := range []struct{ sending, whileDown, afterwards func(raw []byte) }{
		{send, lose, lose},     // stored, and reported as failed
		{lose, lose, lose},     // lost
		{lose, send, lose},     // commits while the batcher is down
		{lose, lose, send},     // turns up after the batcher has tried again
		{lose, useNonce, send}, // loses its nonce to the provider's own transaction
	} {
		sent := make(chan []byte)
		d.engine.mu.Lock()
		d.engine.next = func(raw []byte) { tc.sending(raw); sent <- raw }
		d.engine.mu.Unlock()
		must.Get(d.Enqueue(t.Context(), request(d.id), rows[i:i+1], false))
		raw := <-sent
		must.Do(d.host.Close())
		tc.whileDown(raw)
		d.open()
		batches = append(batches, rows[i:i+1])
		d.want(0, batches...)
		tc.afterwards(raw)
		d.want(0, batches...)
	}
}

func TestAnObstacleIsReportedAndLosesNothing(t *testing.T) {
	d := newDesk(t, batch.MaxRows, 0)
	key, rows := must.Get(provider.LoadKey(d.config.DataDir, d.id)), d.rows(dsnp.Broadcast, 1)
	must.Do(provider.Uninstall(d.config.DataDir, d.id))
	if queued := must.Get(d.Enqueue(t.Context(), request(d.id), rows, true)); queued.Published || queued.Obstacle == "" {
		t.Fatalf("with no key: %+v", queued)
	}
	must.Do(provider.Install(d.config.DataDir, d.id, key))
	d.want(0, rows)
}

func TestARelayedRequestCountsOnce(t *testing.T) {
	d, ctx := newDesk(t, batch.MaxRows, time.Hour), t.Context()
	var first *social.ReplaceUserData
	r := request(d.customerID)
	must.Get(d.user.Social().Via(func(ctx context.Context, change *client.UserDataChange) (*client.Result, error) {
		first = (*social.ReplaceUserData)(change)
		return d.Relay(ctx, r, first)
	}).Follow(ctx, d.id))
	must.Get(d.account.Social().For(d.customerID).Unfollow(ctx, d.id))
	if _, err := d.Relay(ctx, r, first); !errors.Is(err, fault.StaleEntityTag) {
		t.Errorf("a copy of the request: %v", err)
	}
	if _, err := d.Relay(ctx, request(99), first); !errors.Is(err, fault.Forbidden) {
		t.Errorf("a stranger's request: %v", err)
	}
	if chunks := must.Get(d.node.Client.UserData(ctx, d.customerID))[userdata.PublicFollows].Chunks; len(chunks) != 0 {
		t.Errorf("the follow came back: %v", chunks)
	}
}
