package bucket

import (
	"context"
	"net/http"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/serve"
)

// A node that has lost touch with its bucket cannot tell an outage from a takeover. After one, its files, timelines and sites
// would bring back what its successor has removed or blocked, so it stops serving those when its lease ends. Its ledger is
// another matter. Peers keep that current, unless the node is the only validator, whose successor may have revoked keys since.

// Guard serves what the journal carries, for as long as [Bucket.Readable] allows. A nil Bucket always serves.
func (b *Bucket) Guard(next http.Handler) http.Handler { return b.guard(next, b.Readable) }

// GuardLedger is Guard for a handler that needs only the ledger. See [Config.HoldsLedger].
func (b *Bucket) GuardLedger(next http.Handler) http.Handler { return b.guard(next, b.ledgerReadable) }

func (b *Bucket) ledgerReadable() error {
	if b.holdsLedger() || b.Fenced() {
		return b.Readable()
	}
	return nil
}

func (b *Bucket) holdsLedger() bool { return b.config.HoldsLedger != nil && b.config.HoldsLedger() }

func (b *Bucket) guard(next http.Handler, allow func() error) http.Handler {
	if b == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := allow(); err != nil {
			refuse := func(w http.ResponseWriter, _ *http.Request) {
				serve.Refuse(w, http.StatusServiceUnavailable, fault.As(err))
			}
			serve.CORS(http.HandlerFunc(refuse)).ServeHTTP(w, r)
			return
		}
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		go func() { // The request may be a stream, which must end too.
			defer cancel()
			for b.rest(ctx) {
				if allow() != nil {
					return
				}
			}
		}()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
