package bucket

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

func TestAFailedWriteIsUndone(t *testing.T) {
	for name, failure := range map[string]s3test.Fault{
		"refused":       s3test.On("PUT", journalPrefix, s3test.Fail),
		"answer lost":   s3test.On("PUT", journalPrefix, s3test.LoseAnswer),
		"claim unknown": s3test.On("GET", claimPrefix, s3test.Fail),
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			n.config.Health = health.NewBoard(slog.New(slog.DiscardHandler))
			must.Do(n.write("one"))
			n.door.Set(failure)
			want(t, n.write("failed"), fault.OutcomeUnknown)
			n.settle(t.Context())
			want(t, n.write("refused"), fault.Unavailable)
			want(t, n.Readable(), nil)
			if problems := n.config.Health.Problems(); len(problems) != 1 || n.Failures() != 2 {
				t.Fatalf("%d failures, and the problems %v", n.Failures(), problems)
			}
			n.door.Set(nil)
			n.settle(t.Context())
			must.Do(n.write("two"))
			if problems := n.config.Health.Problems(); len(problems) != 0 {
				t.Fatal(problems)
			}
			n.wantWords("one two")
			must.Get(n.restart()).wantWords("one two")
			must.Get(n.takeOver()).wantWords("one two")
		})
	}
}

// stall starts a write, and returns once the bucket holds it back.
func (n *node) stall(word string) <-chan error {
	n.door.Set(s3test.On("PUT", journalPrefix, s3test.Stall))
	outcome := make(chan error, 1)
	go func() { outcome <- n.write(word) }()
	for n.door.Stalled() == 0 {
		time.Sleep(time.Millisecond)
	}
	n.door.Set(nil)
	return outcome
}

func TestALateWriteOfAFencedNodeIsNeverAcknowledged(t *testing.T) {
	old := newNode(t)
	must.Do(old.write("one"))
	late := old.stall("late")
	next := must.Get(old.takeOver())
	must.Do(next.write("two"))
	next.backUp(0, nil) // This frees the number that the late write asks for.
	old.door.Release()
	want(t, <-late, fault.OutcomeUnknown)

	wantText(t, old.write("more"), "taken over")
	wantText(t, old.Readable(), "taken over")
	_, err := old.restart()
	want(t, err, ErrFenced)
	_, err = old.tryBackUp(0, nil)
	want(t, err, ErrFenced)
	want(t, old.MatchKeys(t.Context(), nil), ErrFenced)
	must.Get(next.takeOver()).wantWords("one two")
}

func TestASecondProcessStopsTheFirst(t *testing.T) {
	first := newNode(t)
	late := first.stall("late")
	second := must.Get(first.restart())
	first.door.Release()
	want(t, <-late, fault.OutcomeUnknown)
	if !first.Fenced() {
		t.Fatal("both go on")
	}
	must.Do(second.write("one"))
	must.Get(second.takeOver()).wantWords("one")
}

func TestAFencedNodeThatWasStartingDoesNoHarm(t *testing.T) {
	old := newNode(t)
	next := must.Get(old.takeOver())
	next.door.Set(s3test.On("PUT", journalPrefix, s3test.LoseAnswer))
	want(t, next.write("failed"), fault.OutcomeUnknown)
	next.door.Set(nil)
	name := entryName(next.next + 1)
	old.objects.Put(s3test.Object{Name: name, Data: old.sealer.seal(name, entry{header: old.header(next.next)}.bytes())})
	next.settle(t.Context())
	must.Do(next.write("one"))
	must.Get(next.takeOver()).wantWords("one")
}

func TestAWriteThatACrashKeptFromTheDiskIsReplayed(t *testing.T) {
	n := newNode(t)
	var restarted *node
	must.Do(n.Append(Vaults, []byte("slow"), func() error {
		must.Do(n.write("quick"))
		n.backUp(0, nil)
		restarted = must.Get(n.restart())
		return nil
	}))
	restarted.wantWords("quick slow")
	must.Get(n.takeOver()).wantWords("quick slow")
}

func TestReadsEndWithTheLease(t *testing.T) {
	n := newNode(t)
	n.door.Set(s3test.Down)
	n.confirmed = n.confirmed.Add(-MaxLease)
	want(t, n.Readable(), fault.Unavailable)
	want(t, n.write("refused"), fault.Unavailable)
	n.door.Set(nil)
	must.Do(n.check(t.Context()))
	must.Do(n.Readable())

	// A process that was held up asks before it reads again.
	must.Get(n.takeOver())
	n.confirmed = n.confirmed.Add(-MaxLease)
	wantText(t, n.Readable(), "taken over")
	n.link.Lease = MinLease
	want(t, n.Run(t.Context()), ErrFenced)
}

func TestABucketThatLostOrChangedAnObjectIsRefused(t *testing.T) {
	filled := func() *node {
		n := newNode(t)
		for _, word := range []string{"one", "two", "three"} {
			must.Do(n.write(word))
		}
		return n
	}
	n := filled()
	n.destroy(entryName(3))
	_, err := n.takeOver()
	wantText(t, err, entryName(3)+" in the bucket is damaged: it is missing")

	n = filled()
	n.objects.Put(s3test.Object{Name: entryName(3), Data: n.objects.Objects(entryName(2))[0].Data})
	_, err = n.takeOver()
	wantText(t, err, "not what the node wrote")

	n = filled()
	must.Do(n.Close())
	n.destroy(entryName(4))
	_, err = n.restart()
	wantText(t, err, "the bucket has lost writes")
	n.destroy("")
	_, err = n.restart()
	wantText(t, err, "not this node's claim")
}

func TestJoiningAndRecoveringRefuseMistakes(t *testing.T) {
	n, stranger := newNode(t), must.Get(age.GenerateX25519Identity())
	join := func(config Config, recipient string, lease time.Duration) error {
		_, err := Join(t.Context(), config, n.door.Access, recipient, lease)
		return err
	}
	fresh, own := Config{Path: filepath.Join(t.TempDir(), "link")}, n.key.Recipient().String()
	wantText(t, join(fresh, n.key.String(), time.Minute), "not the public half")
	wantText(t, join(fresh, own, MinLease-1), "a lease is from")
	wantText(t, join(fresh, own, MaxLease+1), "a lease is from")
	wantText(t, join(fresh, own, time.Minute), "holds another node")
	if must.Get(Linked(fresh.Path)) {
		t.Fatal("a move that failed counts")
	}
	wantText(t, join(n.config, stranger.Recipient().String(), time.Minute), "this node's recovery key is")
	must.Do(join(n.config, own, time.Minute))

	_, err := Recover(t.Context(), fresh, n.door.Access, stranger)
	wantText(t, err, "does not open the bucket")
	n.objects.Put(s3test.Object{Name: claimName(2), Data: must.Get(wrap(own, []byte(`{"version": 2}`)))})
	_, err = Recover(t.Context(), fresh, n.door.Access, n.key)
	wantText(t, err, "upgrade freehold")
	n.link.Version++
	must.Do(n.link.write(n.config.Path))
	_, err = Linked(n.config.Path)
	wantText(t, err, "upgrade freehold")
}

// Writers run against a bucket that fails at random, with backups between, and are taken over from while they write.
func TestNoAcknowledgedWriteIsLost(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	n := newNode(t)
	var acknowledged, refused []string
	for round := range 4 {
		n.door.Set(func(s3test.Request) s3test.Fate { // The door calls it under a lock.
			return []s3test.Fate{s3test.Fail, s3test.LoseAnswer, s3test.Pass}[min(random.IntN(12), 2)]
		})
		outcomes := n.writeUntilFenced(round)
		for len(outcomes) < cap(outcomes)/2 {
			time.Sleep(time.Millisecond)
		}
		next := must.Get(n.takeOver())
		for outcome := range outcomes {
			if outcome.err == nil {
				acknowledged = append(acknowledged, outcome.word)
			} else if fault.As(outcome.err).Code == fault.Unavailable {
				refused = append(refused, outcome.word)
			}
		}
		n = next
		n.backUp(0, nil)
	}
	has := func(word string) bool { return slices.Contains(n.words, word) }
	if len(acknowledged) == 0 || slices.ContainsFunc(refused, has) || len(slices.DeleteFunc(slices.Clone(acknowledged), has)) > 0 {
		t.Fatalf("the store holds %v\nacknowledged: %v\nrefused: %v", n.words, acknowledged, refused)
	}
}

type outcome struct {
	word string
	err  error
}

func (n *node) writeUntilFenced(round int) chan outcome {
	outcomes := make(chan outcome, 200)
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			for i := 0; !n.Fenced(); i++ {
				word := fmt.Sprint(round, "-", writer, "-", i)
				outcomes <- outcome{word, n.write(word)}
				n.settle(context.Background())
			}
		})
	}
	go func() {
		writers.Wait()
		close(outcomes)
	}()
	return outcomes
}

func FuzzEntry(f *testing.F) {
	f.Add(entry{header{Version: 1}, []record{{Vaults, []byte("one")}, {Blocks, nil}}}.bytes())
	f.Add([]byte{0, 1})
	f.Fuzz(func(t *testing.T, plain []byte) {
		if e, err := parseEntry("", plain); err == nil && !slices.Equal(e.bytes(), plain) {
			t.Fatalf("%x is read as %v", plain, e)
		}
	})
}
