package fault

// Refusals that any transaction can meet.
const (
	SerializedObjectParsing        Code = "SerializedObjectParsingError"
	InvalidStateTransitionType     Code = "InvalidStateTransitionTypeError"
	StateTransitionMaxSizeExceeded Code = "StateTransitionMaxSizeExceededError"
	JSONSchema                     Code = "JsonSchemaError"
	Overflow                       Code = "OverflowError"
	InvalidIdentityNonce           Code = "InvalidIdentityNonceError"
	BalanceIsNotEnough             Code = "BalanceIsNotEnoughError"
	WrongChain                     Code = "WrongChainError"
	TransactionPending             Code = "TransactionPendingError"
)
