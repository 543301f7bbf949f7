package provider_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/testkit/buckettest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

func (d *desk) backUp(owner *buckettest.Owner) {
	owner.BackUpWith(func(dir string) error { return d.host.Snapshot(filepath.Join(dir, provider.Dir)) })
}

// takeOver goes on from the bucket, with nothing of the old disk but the provider's key.
func (d *desk) takeOver(owner *buckettest.Owner) {
	key := must.Get(provider.LoadKey(d.config.DataDir, d.id))
	must.Do(d.host.Close())
	dir, b := owner.TakeOver(bucket.Queues, func(dir string, _ *bucket.Bucket) (bucket.Replayer, error) {
		return provider.OpenToReplay(d.t.Context(), dir), nil
	})
	must.Do(provider.Install(dir, d.id, key))
	must.Do(provider.Scrub(dir, damage.FullSpeed))
	d.config.DataDir, d.config.Bucket = dir, b.Bucket
	d.open()
}

func TestASuccessorPublishesEachAnnouncementOnce(t *testing.T) {
	ctx, owner := t.Context(), buckettest.New(t)
	d := newDeskWith(t, owner.Bucket, batch.MaxRows, time.Hour)
	rows := d.rows(dsnp.Broadcast, 4)
	must.Get(d.Enqueue(ctx, request(d.id), rows[:1], false))
	d.backUp(owner)
	must.Get(d.Flush(ctx, request(d.id)))
	d.want(0, rows[:1])

	// One batch is committed without the provider hearing of it, and one announcement still waits.
	sent, stopping := make(chan struct{}), make(chan struct{})
	d.engine.mu.Lock()
	d.engine.next = func(raw []byte) {
		_, _ = d.node.Engine.Submit(ctx, raw, true) // The ledger is what is checked.
		close(sent)
		<-stopping
	}
	d.engine.mu.Unlock()
	must.Get(d.Enqueue(ctx, request(d.id), rows[1:2], false))
	flushing, stopWaiting := context.WithCancel(ctx)
	go func() {
		<-sent
		stopWaiting()
	}()
	must.Get(d.Flush(flushing, request(d.id)))
	<-sent
	waiting := request(d.id)
	must.Get(d.Enqueue(ctx, waiting, rows[2:3], false))

	owner.Door.Set(s3test.Down)
	for _, want := range []fault.Code{fault.OutcomeUnknown, fault.Unavailable} {
		if _, err := d.Enqueue(ctx, request(d.id), rows[3:], false); !errors.Is(err, want) {
			t.Errorf("with the bucket down: got %v, want %s", err, want)
		}
	}
	close(stopping)

	d.takeOver(owner)
	must.Get(d.Enqueue(ctx, waiting, rows[2:3], false))
	must.Get(d.Flush(ctx, request(d.id)))
	d.want(0, rows[:1], rows[1:2], rows[2:3])
}

func TestASuccessorHasAQueueThatWasMadeAnew(t *testing.T) {
	ctx, owner := t.Context(), buckettest.New(t)
	d := newDeskWith(t, owner.Bucket, batch.MaxRows, time.Hour)
	rows, key := d.rows(dsnp.Broadcast, 2), must.Get(provider.LoadKey(d.config.DataDir, d.id))
	must.Get(d.Enqueue(ctx, request(d.id), rows[:1], false))
	d.backUp(owner)
	must.Do(d.host.Close())
	must.Do(os.RemoveAll(filepath.Join(d.config.DataDir, provider.Dir)))
	must.Do(provider.Install(d.config.DataDir, d.id, key))
	d.open()
	must.Get(d.Enqueue(ctx, request(d.id), rows[1:], false))

	d.takeOver(owner)
	must.Get(d.Flush(ctx, request(d.id)))
	d.want(0, rows[1:])
}
