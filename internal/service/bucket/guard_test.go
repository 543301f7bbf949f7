package bucket

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

// outliveLease is as if a whole lease had passed since the bucket last answered.
func (n *node) outliveLease() {
	n.Bucket.mu.Lock()
	defer n.Bucket.mu.Unlock()
	n.confirmed = n.confirmed.Add(-MaxLease)
}

func wantAnswer(t *testing.T, from http.Handler, status int, text string) {
	t.Helper()
	answer := httptest.NewRecorder()
	from.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/", nil))
	if answer.Code != status || !strings.Contains(answer.Body.String(), text) {
		t.Fatalf("got %d %s, want %d with %q", answer.Code, answer.Body, status, text)
	}
}

func TestLongWorkEndsWithTheLease(t *testing.T) {
	n := newNode(t)
	stream := n.Guard(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		n.door.Set(s3test.Down)
		n.outliveLease()
		<-r.Context().Done()
	}))
	wantAnswer(t, stream, http.StatusOK, "")
	wantAnswer(t, stream, http.StatusServiceUnavailable, "may have taken over")
}

func TestTheLedgerNeedsTheLeaseOnlyWhileTheBucketHoldsIt(t *testing.T) {
	var alone atomic.Bool
	n := newNode(t)
	n.config.HoldsLedger = alone.Load
	ledger := n.GuardLedger(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	n.door.Set(s3test.Down)
	n.outliveLease()
	wantAnswer(t, ledger, http.StatusOK, "")
	alone.Store(true)
	wantAnswer(t, ledger, http.StatusServiceUnavailable, "bucket")

	alone.Store(false)
	n.door.Set(nil)
	must.Get(n.takeOver())
	want(t, n.check(t.Context()), ErrFenced)
	wantAnswer(t, ledger, http.StatusServiceUnavailable, "has taken over")
}

func TestAnAnswerThatTookAWholeLeaseAllowsNoRead(t *testing.T) {
	n := newNode(t)
	n.link.Lease = time.Millisecond
	n.outliveLease()
	n.door.Set(func(s3test.Request) s3test.Fate {
		time.Sleep(n.link.Lease)
		return s3test.Pass
	})
	want(t, n.Readable(), fault.Unavailable)
}

func TestNotesAreBoundedWhileOnlyWritesFail(t *testing.T) {
	n := newNode(t)
	n.door.Set(s3test.On("PUT", journalPrefix, s3test.Fail))
	n.Note(Vaults, []byte("small"))
	n.settle(t.Context())
	must.Do(n.Readable())
	n.Note(Vaults, make([]byte, entryFill))
	want(t, n.Readable(), fault.Unavailable)
	n.door.Set(nil)
	n.settle(t.Context())
	must.Do(n.Readable())
	if n.noteBytes != 0 {
		t.Fatalf("%d bytes of notes are still counted", n.noteBytes)
	}
}
