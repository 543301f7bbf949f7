package fault

// Refusals of documents, queries, contests and names.
const (
	DocumentTransitionsAreAbsent    Code = "DocumentTransitionsAreAbsentError"
	MaxDocumentsTransitionsExceeded Code = "MaxDocumentsTransitionsExceededError"
	InvalidDocumentTransitionAction Code = "InvalidDocumentTransitionActionError"
	InvalidDocumentTransitionID     Code = "InvalidDocumentTransitionIdError"
	DocumentCreationNotAllowed      Code = "DocumentCreationNotAllowedError"
	DocumentAlreadyPresent          Code = "DocumentAlreadyPresentError"
	DocumentNotFound                Code = "DocumentNotFoundError"
	DocumentOwnerIDMismatch         Code = "DocumentOwnerIdMismatchError"
	DuplicateUniqueIndex            Code = "DuplicateUniqueIndexError"
	InvalidDocumentRevision         Code = "InvalidDocumentRevisionError"
	DocumentNotForSale              Code = "DocumentNotForSaleError"
	DocumentIncorrectPurchasePrice  Code = "DocumentIncorrectPurchasePriceError"
	DocumentKeepsNoHistory          Code = "DocumentKeepsNoHistoryError"
	FeeNotSponsored                 Code = "FeeNotSponsoredError"
	DataTriggerCondition            Code = "DataTriggerConditionError"

	InvalidQuery    Code = "InvalidQueryError"
	NoIndexForQuery Code = "NoIndexForQueryError"
	IndexNotReady   Code = "IndexNotReadyError"

	DocumentContestCurrentlyLocked                  Code = "DocumentContestCurrentlyLockedError"
	DocumentContestNotJoinable                      Code = "DocumentContestNotJoinableError"
	DocumentContestIdentityAlreadyContestant        Code = "DocumentContestIdentityAlreadyContestantError"
	DocumentContestDocumentWithSameIDAlreadyPresent Code = "DocumentContestDocumentWithSameIdAlreadyPresentError"
	DocumentContestNotPaidFor                       Code = "DocumentContestNotPaidForError"
	DocumentContestLost                             Code = "DocumentContestLostError"
	VotePollNotFound                                Code = "VotePollNotFoundError"
	VotePollNotAvailableForVoting                   Code = "VotePollNotAvailableForVotingError"
	MasternodeVotedTooManyTimes                     Code = "MasternodeVotedTooManyTimesError"
	MasternodeVoteAlreadyPresent                    Code = "MasternodeVoteAlreadyPresentError"

	NameNotFound Code = "NameNotFoundError"
)
