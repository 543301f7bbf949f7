package api

import (
	"net/http"

	"github.com/freehold-net/freehold/internal/service/bucket"
)

// router serves each route only under the lease of the node's bucket, unless it was added as one that needs no more than the ledger.
type router struct {
	mux *http.ServeMux
	// bucket is nil if the node has none.
	bucket       *bucket.Bucket
	addingLedger bool
}

func newRouter(b *bucket.Bucket) *router { return &router{mux: http.NewServeMux(), bucket: b} }

// ledgerOnly runs add, whose routes must use nothing that a takeover carries, or else ask [bucket.Bucket.Readable] first.
func (r *router) ledgerOnly(add func()) {
	r.addingLedger = true
	add()
	r.addingLedger = false
}

// Handle adds a route.
func (r *router) Handle(pattern string, handler http.Handler) {
	if !r.addingLedger {
		handler = r.bucket.Guard(handler)
	}
	r.mux.Handle(pattern, handler)
}

// HandleFunc implements humago.Mux.
func (r *router) HandleFunc(pattern string, handler func(http.ResponseWriter, *http.Request)) {
	r.Handle(pattern, http.HandlerFunc(handler))
}

func (r *router) ServeHTTP(w http.ResponseWriter, request *http.Request) { r.mux.ServeHTTP(w, request) }
