// Package bucket keeps a node in an S3-compatible bucket, so that its disk can be lost.
//
// The bucket holds backups, and a journal of the writes since the newest. Each vault's key is an object of its own and is
// in neither, so destroying that one object erases the vault from all of them. Every object is written once, and sealed.
//
//	claims/EPOCH     who may write: the node with the highest (claim.go)
//	journal/NUMBER   writes, each stored before it is made on the disk (journal.go, replay.go)
//	keys/NAME        a vault's key, which only the recovery key opens (keys.go)
//	backups/NAME     a list of files and their chunks (backup.go)
//	chunks/NAME      a piece of a file, shared by the backups and uploads that have it (chunks.go)
//
// A node begins with [Join] or [Recover], and afterwards starts with [Open], [Bucket.CatchUp] and [Bucket.Run].
package bucket

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/base/s3"
)

const (
	// parallel is how many requests one long job has under way.
	parallel = 8
	// problemDown is raised while the bucket fails.
	problemDown = "bucketDown"
)

// ErrFenced means that another node has taken the bucket over.
var ErrFenced = errors.New("another node has taken over from this one: leave it stopped, and delete its data directory, which holds keys that erasure no longer reaches")

// Config is what a Bucket needs beside its link.
type Config struct {
	// Path is the file that links a node to its bucket.
	Path string
	// Patience is how long a request may go unanswered. The default is 10 s.
	Patience time.Duration
	// HoldsLedger is true while the node's blocks go to the bucket, because no other node need have them. Nil means never.
	HoldsLedger func() bool
	Health      *health.Board
	Log         *slog.Logger
}

// Bucket is one node's hold on its bucket. It is safe for concurrent use.
type Bucket struct {
	config  Config
	objects *s3.Client
	sealer  sealer
	// session tells this process's entries in the journal from any other's.
	session  uint64
	failures atomic.Uint64
	// complaints thins out the log while the bucket is down.
	complaints rate.Sometimes

	// saving guards link.Position and link.Ready. The rest of link does not change once the node has its claim.
	saving sync.Mutex
	link   link

	journal
	pins

	mu sync.Mutex
	// confirmed is when the last look that found no later claim began.
	confirmed time.Time
	// unanswered says that the last look failed.
	unanswered bool
	// unsettled is true from a failed write until an entry after it is stored.
	unsettled bool
	fenced    bool
}

func newBucket(config Config, l link) (*Bucket, error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	objects, err := s3.New(l.Access, cmp.Or(config.Patience, 10*time.Second))
	if err != nil {
		return nil, err
	}
	b := &Bucket{config: config, objects: objects, link: l, sealer: newSealer(l.Key), session: randomSession()}
	b.turn, b.applying, b.applied = make(chan struct{}, 1), map[uint64]int{}, l.Position
	b.pinned, b.spared = map[string]int{}, map[string]bool{}
	b.complaints.First, b.complaints.Interval = 3, 30*time.Second
	return b, nil
}

func randomKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return key
}

// Close notes how far the disk has come. The stores must have stopped writing.
func (b *Bucket) Close() error {
	b.objects.Close()
	return b.savePosition()
}

// Failures counts the operations on the bucket that have failed.
func (b *Bucket) Failures() uint64 { return b.failures.Load() }

// Run renews the lease and settles failed writes, until ctx ends or the node is fenced.
func (b *Bucket) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var settling sync.WaitGroup
	defer settling.Wait()
	defer cancel()
	// Apart, so that a write which stalls does not cost the lease.
	settling.Go(func() {
		for b.rest(ctx) {
			b.settle(ctx)
		}
	})
	for b.rest(ctx) {
		cause := b.counted(b.check(ctx))
		if errors.Is(cause, ErrFenced) {
			return cause
		}
		if err := b.savePosition(); err != nil {
			return err
		}
		b.report(cause)
	}
	return nil
}

func (b *Bucket) rest(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(min(b.link.Lease/5, 2*time.Second)):
		return true
	}
}

// report keeps the board up to date. A cause may name the bucket, so it goes only to the log.
func (b *Bucket) report(cause error) {
	if b.Writable() == nil {
		b.config.Health.Clear(problemDown)
		return
	}
	if cause != nil {
		b.complain(cause)
	}
	// Only a warning, or one outage of a provider would have a load balancer drop every node of a network.
	problem := health.Problem{
		Name: problemDown, Severity: health.Warning,
		Message: "the bucket is failing, so this node refuses what it would have to store there, and serves only the ledger once its lease has ended",
		Remedy:  "the node's log has the cause; it goes on by itself once the bucket answers",
	}
	if b.holdsLedger() {
		problem.Severity = health.NotReady
		problem.Message = "the bucket is failing, so this node, the only validator, refuses writes, and reads too once its lease has ended"
	}
	b.config.Health.Raise(problem)
}

// counted passes an error on, and counts it if it is the bucket's failure.
func (b *Bucket) counted(err error) error {
	if err != nil && !errors.Is(err, context.Canceled) {
		b.failures.Add(1)
	}
	return err
}

// refusal logs why something could not be stored, and words that for a client.
func (b *Bucket) refusal(cause error) error {
	if cause == nil || fault.As(cause) != nil {
		return cause
	}
	b.complain(b.counted(cause))
	if errors.Is(cause, ErrFenced) {
		return errReplaced()
	}
	return errDown()
}

func (b *Bucket) complain(cause error) {
	if !errors.Is(cause, context.Canceled) {
		b.complaints.Do(func() { b.config.Log.Error("the bucket failed", "cause", cause) })
	}
}

func errDown() error {
	return fault.New(fault.Unavailable, "the node cannot reach its bucket, so nothing was done").Hint("try again shortly")
}

func errReplaced() error {
	return fault.New(fault.Unavailable, "another machine has taken over from this node").Hint("ask its operator for the new address")
}
