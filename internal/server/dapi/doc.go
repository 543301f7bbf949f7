// Package dapi serves Dash's DAPI over gRPC and gRPC-web. It only translates:
// every rule is the ledger's. A client that asks for a proof gets the answer
// in the form of one, signed by this node (see package grove). Start with [New].
//
// A proof hides all that was not asked, so it cannot be replayed as "absent" for another request. docs/dash-clients.md
// lists the answers for which the clients' checks do not allow that.
package dapi
