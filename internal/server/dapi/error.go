package dapi

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"

	"connectrpc.com/connect"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
)

// nodeStatuses is for the refusals that are about the node, and not about the request.
var nodeStatuses = map[fault.Code]connect.Code{
	fault.Busy:               connect.CodeResourceExhausted,
	fault.TransactionPending: connect.CodeResourceExhausted,
	fault.Unavailable:        connect.CodeUnavailable,
	fault.IndexNotReady:      connect.CodeUnavailable,
	fault.OutcomeUnknown:     connect.CodeDeadlineExceeded,
	fault.Internal:           connect.CodeInternal,
}

// describe is all of a refusal in one line, for a client that has no class for it.
func describe(refusal *fault.Error) string {
	text := fmt.Sprintf("%s: %s", string(refusal.Code), refusal.Error())
	if refusal.Number != 0 {
		text = fmt.Sprintf("%s (%d): %s", string(refusal.Code), refusal.Number, refusal.Error())
	}
	if refusal.Next != "" {
		text += "; " + refusal.Next
	}
	return text
}

func plain(status connect.Code, refusal *fault.Error) *connect.Error {
	return connect.NewError(status, errors.New(describe(refusal)))
}

// readError keeps the cause of an error that is no refusal in the log.
func (s *server) readError(err error) *connect.Error {
	if ready, ok := errors.AsType[*connect.Error](err); ok {
		return ready
	}
	refusal := fault.As(err)
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		refusal = fault.New(fault.Unavailable, "the call was cut short").Hint("try again")
	} else if refusal == nil {
		s.Log.Error("a DAPI call failed", "cause", err)
		refusal = damage.Conceal(err)
	}
	status, ofNode := nodeStatuses[refusal.Code]
	switch {
	case ofNode:
	case refusal.Code.Missing() || refusal.Code == fault.DataContractKeepsNoHistory:
		status = connect.CodeNotFound
	case refusal.Code == fault.UnsupportedFeature:
		status = connect.CodeUnimplemented
	default:
		status = connect.CodeInvalidArgument
	}
	return plain(status, refusal)
}

// writeError is the refusal of a broadcast. Its trailers carry Dash's own error, where that can be built.
func (s *server) writeError(err error) *connect.Error {
	refusal := fault.As(err)
	if refusal == nil {
		return s.readError(err)
	}
	out := plain(writeStatus(refusal), refusal)
	if data, ok := bincode.EncodeRefusal(refusal); ok {
		out.Meta().Set("code", strconv.Itoa(refusal.Number))
		out.Meta().Set("dash-serialized-consensus-error-bin", base64.StdEncoding.EncodeToString(data))
	}
	return out
}

func writeStatus(refusal *fault.Error) connect.Code {
	if status, ofNode := nodeStatuses[refusal.Code]; ofNode {
		return status
	}
	const signatureErrors, feeErrors = 2, 3
	switch refusal.Number / 10_000 {
	case signatureErrors:
		return connect.CodeUnauthenticated
	case feeErrors:
		return connect.CodeFailedPrecondition
	}
	return connect.CodeInvalidArgument
}

// failureOf gives Dash's number only with Dash's bytes: a client that gets the number alone throws the message away.
func failureOf(refusal *fault.Error) *pb.Failure {
	failure := &pb.Failure{Code: uint32(writeStatus(refusal)), Message: describe(refusal)}
	if data, ok := bincode.EncodeRefusal(refusal); ok {
		failure.Code, failure.Data = uint32(refusal.Number), data
	}
	return failure
}
