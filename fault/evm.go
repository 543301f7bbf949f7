package fault

// Refusals of the ledger's EVM.
const (
	// ExecutionReverted is a contract's own refusal. The detail "data" holds what it returned, in hexadecimal.
	ExecutionReverted Code = "ExecutionRevertedError"
	// ExecutionFailed is any other end of a contract's run, such as running out of gas.
	ExecutionFailed            Code = "ExecutionFailedError"
	InvalidAccountNonce        Code = "InvalidAccountNonceError"
	AccountInsufficientBalance Code = "AccountInsufficientBalanceError"
	GasPriceTooLow             Code = "GasPriceTooLowError"
	InvalidGasLimit            Code = "InvalidGasLimitError"
	// StateNotKept is a question about the state as of an earlier block.
	StateNotKept Code = "StateNotKeptError"
)
