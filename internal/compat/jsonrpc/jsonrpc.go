// Package jsonrpc puts go-ethereum's JSON-RPC server under the node's limits, over HTTP and WebSocket.
package jsonrpc

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"

	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/serve"
)

const (
	maxRequest     = 1 << 20
	maxBatch       = 100
	maxBatchAnswer = 16 << 20
)

// NewServer returns a server that bounds batches, and has no methods yet.
func NewServer() *rpc.Server {
	server := rpc.NewServer()
	server.SetBatchLimits(maxBatch, maxBatchAnswer)
	return server
}

// ServeHTTP answers a request that the limiter has counted once already. It counts the further calls of a batch.
func ServeHTTP(w http.ResponseWriter, r *http.Request, limiter *serve.Limiter, server *rpc.Server) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if err != nil {
		serve.Refuse(w, http.StatusRequestEntityTooLarge, fault.New(fault.LimitExceeded, "a request must arrive whole, and have at most %d bytes", maxRequest).
			Hint("send fewer calls in a batch"))
		return
	}
	for range countCalls(body) - 1 {
		if !limiter.Allow(r.RemoteAddr) {
			serve.Refuse(w, http.StatusTooManyRequests, fault.New(fault.Busy, "each call of a batch counts towards the rate limit").Hint("slow down"))
			return
		}
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	server.ServeHTTP(w, r)
}

// countCalls counts what is no batch, or one too long to be run, as one call.
func countCalls(message []byte) int {
	var batch []json.RawMessage
	// The RPC server also reads only the first value.
	if !bytes.HasPrefix(bytes.TrimSpace(message), []byte("[")) || json.NewDecoder(bytes.NewReader(message)).Decode(&batch) != nil || len(batch) > maxBatch {
		return 1
	}
	return max(len(batch), 1)
}

// Problem is a refusal as JSON-RPC has it.
func Problem(message string, code int, data any) error { return problem{message, code, data} }

type problem struct {
	message string
	code    int
	data    any
}

func (p problem) Error() string  { return p.message }
func (p problem) ErrorCode() int { return p.code }
func (p problem) ErrorData() any { return p.data }
