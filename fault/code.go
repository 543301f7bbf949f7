package fault

import "strings"

// Code names a kind of refusal. Codes cross the wire, so the list only grows.
// Where Dash Platform has a name for the refusal, the code is that name.
type Code string

// Refusals that belong to no one domain.
const (
	// InvalidInput is malformed input for which no finer code exists.
	InvalidInput Code = "InvalidInputError"
	// NotFound is something missing for which no finer code exists.
	NotFound Code = "NotFoundError"
	// LimitExceeded is input past a documented limit of size, depth or count.
	LimitExceeded Code = "LimitExceededError"
	// Forbidden is a request that its sender may not make.
	Forbidden Code = "ForbiddenError"
	// Busy asks the caller to try again shortly: the mempool is full or a rate limit was met.
	Busy Code = "BusyError"
	// Unavailable means that the node, or something that it needs, did not answer.
	Unavailable Code = "UnavailableError"
	// OutcomeUnknown means that a transaction was sent and may still commit.
	OutcomeUnknown Code = "OutcomeUnknownError"
	// Usage is a command line that the CLI cannot make sense of.
	Usage Code = "UsageError"
	// Local is a failure on the caller's own machine, such as a file that cannot be written.
	Local Code = "LocalError"
	// Internal is a failure inside the node. Its cause is in the node's log.
	Internal Code = "InternalError"
)

// Error makes a Code a target for errors.Is.
func (c Code) Error() string { return string(c) }

// Number is Dash Platform's number for the code, or 0 if Dash has none.
func (c Code) Number() int { return dashNumbers[c] }

// Missing reports whether the code says that something does not exist.
func (c Code) Missing() bool {
	return strings.HasSuffix(string(c), "NotFoundError") || strings.HasSuffix(string(c), "NotPresentError")
}
