package node

import (
	"net/http"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/serve"
)

// underLease serves only while no other machine can have taken this node's place. A node that has lost touch with its bucket
// cannot tell an outage from a takeover. After one, its files, timelines and sites would bring back what its successor has removed
// or blocked, and a sole validator's ledger would show revoked keys as live. Few answers are safe from all of that, so it gives none.
func (n *Node) underLease(next http.Handler) http.Handler {
	if n.bucket.Bucket == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, done, err := n.bucket.WhileReadable(r.Context())
		if err != nil {
			refuse := func(w http.ResponseWriter, _ *http.Request) {
				serve.Refuse(w, http.StatusServiceUnavailable, fault.As(err))
			}
			serve.CORS(http.HandlerFunc(refuse)).ServeHTTP(w, r)
			return
		}
		defer done()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
