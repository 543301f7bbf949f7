package fault

// Refusals of batches, Activity Content, stored content and timelines.
const (
	InvalidBatchFile       Code = "InvalidBatchFileError"
	InvalidActivityContent Code = "InvalidActivityContentError"
	ContentNotFound        Code = "ContentNotFoundError"
	ContentHashMismatch    Code = "ContentHashMismatchError"
	QuotaExceeded          Code = "QuotaExceededError"
	LocationNotConfirmed   Code = "LocationNotConfirmedError"
	PostNotFound           Code = "PostNotFoundError"
	ProviderNotFound       Code = "ProviderNotFoundError"
)
