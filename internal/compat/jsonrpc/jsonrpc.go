// Package jsonrpc puts go-ethereum's JSON-RPC server under the node's limits, over HTTP and WebSocket.
package jsonrpc

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/fault"
)

const (
	maxRequest     = 1 << 20
	maxBatch       = 100
	maxBatchAnswer = 16 << 20
)

// callsIn splits a batch. What is no batch, or one too long to be run, is one call.
func callsIn(message []byte) []json.RawMessage {
	var batch []json.RawMessage
	// The RPC server also reads only the first value.
	if !bytes.HasPrefix(bytes.TrimSpace(message), []byte("[")) || json.NewDecoder(bytes.NewReader(message)).Decode(&batch) != nil || len(batch) == 0 || len(batch) > maxBatch {
		return []json.RawMessage{message}
	}
	return batch
}

// wantAnswer reports whether some call asks for a result. The RPC server then sends one message for them all.
func wantAnswer(calls []json.RawMessage) bool {
	return slices.ContainsFunc(calls, func(text json.RawMessage) bool {
		var call struct{ ID, Method json.RawMessage }
		return json.Unmarshal(text, &call) == nil && call.ID != nil && call.Method != nil
	})
}

// Explain puts a refusal and its next step in one text.
func Explain(refusal *fault.Error) string {
	return strings.TrimSuffix(refusal.Message+"; "+refusal.Next, "; ")
}

// Failed logs an error that is no refusal, and returns what its caller is told.
func (n Node) Failed(port string, cause error) string {
	n.Log.Error("a JSON-RPC call failed", "port", port, "cause", cause)
	return "the node failed to answer; its log has the cause"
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
