package extrinsic

import (
	"fmt"
	"strconv"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
)

// Why a call failed in a block, as its event says.
type (
	// DispatchError has those of Substrate's variants that can occur here.
	DispatchError struct {
		scale.Enum
		Other  *struct{}    `scale:"0" json:",omitempty"`
		Module *ModuleError `scale:"3" json:",omitempty"`
		Token  *TokenError  `scale:"7" json:",omitempty"`
	}
	// ModuleError is an Error on the wire: its pallet's index, and its own in the first of four bytes.
	ModuleError struct {
		Pallet uint8   `json:"index"`
		Error  [4]byte `json:"error"`
	}
	// TokenError is why a transfer failed.
	TokenError struct {
		scale.Enum
		FundsUnavailable *struct{} `scale:"0" json:",omitempty"`
		Frozen           *struct{} `scale:"5" json:",omitempty"`
		NotExpendable    *struct{} `scale:"8" json:",omitempty"`
	}
)

// Error is one of a pallet's errors.
type Error struct {
	Pallet    string
	Index     uint8
	Name, Doc string
}

// Errors lists every error that a call can end in. Indexes below 200 are Frequency's, and the rest are Freehold's own.
var Errors []Error

// token stands in for a pallet in the errors that Substrate has a variant for.
const token = "Token"

func declare(pallet string, index uint8, name, doc string) Error {
	e := Error{pallet, index, name, doc}
	if pallet != token {
		Errors = append(Errors, e)
	}
	byName[e.String()] = e
	return e
}

var byName = map[string]Error{}

// The errors.
var (
	FundsUnavailable = declare(token, 0, "FundsUnavailable", "the account has too few tokens")
	Frozen           = declare(token, 5, "Frozen", "the tokens were unstaked, and have not been withdrawn")
	NotExpendable    = declare(token, 8, "NotExpendable", "the account would keep less than the existential deposit")

	KeyAlreadyRegistered  = declare("Msa", 0, "KeyAlreadyRegistered", "the key belongs to an MSA, or was deleted from this one")
	BadOwnerProof         = declare("Msa", 2, "MsaOwnershipInvalidSignature", "the owner's key did not sign the payload")
	NotMsaOwner           = declare("Msa", 3, "NotMsaOwner", "the key is not one that may do this for the MSA")
	BadSignUpProof        = declare("Msa", 4, "InvalidSignature", "the key did not sign the payload")
	NotKeyOwner           = declare("Msa", 5, "NotKeyOwner", "the key belongs to another MSA")
	NoKeyExists           = declare("Msa", 6, "NoKeyExists", "the key belongs to no MSA")
	KeyLimitExceeded      = declare("Msa", 7, "KeyLimitExceeded", "the MSA has had as many keys as it may")
	InvalidSelfRemoval    = declare("Msa", 8, "InvalidSelfRemoval", "a key cannot delete itself")
	InvalidSelfProvider   = declare("Msa", 9, "InvalidSelfProvider", "an MSA cannot delegate to itself")
	BadGrantProof         = declare("Msa", 12, "AddProviderSignatureVerificationFailed", "the delegator's key did not sign the payload")
	UnauthorizedDelegator = declare("Msa", 13, "UnauthorizedDelegator", "the payload names another provider than the signer's")
	UnauthorizedProvider  = declare("Msa", 14, "UnauthorizedProvider", "the payload names another provider than the signer's")
	DelegationNotFound    = declare("Msa", 16, "DelegationNotFound", "no such delegation is in force")
	DuplicateProvider     = declare("Msa", 17, "DuplicateProviderRegistryEntry", "the MSA is a provider already")
	ProviderNameTooLong   = declare("Msa", 18, "ExceedsMaxProviderNameSize", "the provider's name is too long")
	ProviderNotRegistered = declare("Msa", 21, "ProviderNotRegistered", "the signer's MSA is not a provider")
	ProofExpired          = declare("Msa", 22, "ProofHasExpired", "the payload's expiration has passed")
	ProofNotYetValid      = declare("Msa", 23, "ProofNotYetValid", "the payload's expiration is too many blocks away")
	ProofUsed             = declare("Msa", 24, "SignatureAlreadySubmitted", "the proof has been used")
	BadNewKeyProof        = declare("Msa", 25, "NewKeyOwnershipInvalidSignature", "the new key did not sign the payload")
	TooManyGrants         = declare("Msa", 41, "ExceedsMaxGrantsPerDelegation", "the payload lists too many ids")
	InvalidIntent         = declare("Msa", 42, "InvalidIntentId", "the payload lists an id that DSNP does not have on Frequency's mainnet")
	KeyNotAllowed         = declare("Msa", 200, "KeyNotAllowed", "where an identity has a master key, only that changes keys, and it signs no DSNP call")
	ProviderCannotRetire  = declare("Msa", 201, "RegisteredProviderCannotBeRetired", "a provider cannot retire")
	HandleNotRetired      = declare("Msa", 202, "HandleNotRetired", "the MSA must first retire its handle")
	MoreThanOneKey        = declare("Msa", 203, "MoreThanOneKeyExists", "the MSA must first delete its other keys")
	DelegationsRemain     = declare("Msa", 204, "NonZeroProviderDelegations", "the MSA must first revoke its delegations")

	BadBatchLength    = declare("Messages", 1, "ExceedsMaxMessagePayloadSizeBytes", "the batch is empty or too long")
	NoMessageSource   = declare("Messages", 3, "InvalidMessageSourceAccount", "the signer belongs to no MSA")
	NoMessageSchema   = declare("Messages", 4, "InvalidSchemaId", "the schema is not one of DSNP 1.3")
	NotAnIPFSSchema   = declare("Messages", 6, "InvalidPayloadLocation", "the schema's payloads are not kept there; DSNP has none on chain")
	UnsupportedCID    = declare("Messages", 7, "UnsupportedCidVersion", "the CID is not of version 1")
	InvalidCID        = declare("Messages", 8, "InvalidCid", "the text is no CID of a raw or dag-pb block with a SHA-256 or BLAKE3 hash")
	PageIDTooHigh     = declare("StatefulStorage", 0, "PageIdExceedsMaxAllowed", "the page id is too high")
	PageTooLarge      = declare("StatefulStorage", 1, "PageExceedsMaxPageSizeBytes", "the page is too large")
	NoStorageSchema   = declare("StatefulStorage", 2, "InvalidSchemaId", "the schema is not one of DSNP 1.3")
	UnsupportedChange = declare("StatefulStorage", 3, "UnsupportedOperationForSchema", "the schema needs the owner's proof, or is append-only")
	WrongLocation     = declare("StatefulStorage", 15, "PayloadLocationMismatch", "the schema is not stored in this way")
	NoStorageSource   = declare("StatefulStorage", 5, "InvalidMessageSourceAccount", "the key belongs to no MSA")
	NotDelegated      = declare("StatefulStorage", 6, "UnauthorizedDelegate", "the owner has not delegated this schema to the signer")
	InvalidItemAction = declare("StatefulStorage", 8, "InvalidItemAction", "the actions are too many, or one deletes an item that is not there")
	StalePageState    = declare("StatefulStorage", 9, "StalePageState", "the target hash is not the page's")
	BadPageProof      = declare("StatefulStorage", 10, "InvalidSignature", "the key did not sign the payload")
	PageProofExpired  = declare("StatefulStorage", 11, "ProofHasExpired", "the payload's expiration has passed")
	PageProofTooEarly = declare("StatefulStorage", 12, "ProofNotYetValid", "the payload's expiration is too many blocks away")
	InvalidUserData   = declare("StatefulStorage", 200, "InvalidUserData", "the data is not what DSNP has for this schema, or is not sealed to the active key")
	StoredInOtherForm = declare("StatefulStorage", 201, "StoredInOtherForm", "the graph is stored in the specification's form, which its owner must first change")

	InvalidTarget   = declare("Capacity", 0, "InvalidTarget", "the target is not a provider")
	StakeTooSmall   = declare("Capacity", 2, "StakingAmountBelowMinimum", "the stake would be below the minimum")
	ZeroStake       = declare("Capacity", 3, "ZeroAmountNotAllowed", "the amount is zero")
	NotStaking      = declare("Capacity", 4, "NotAStakingAccount", "the account has no stake")
	NothingUnstaked = declare("Capacity", 5, "NoUnstakedTokensAvailable", "the account has unstaked nothing")
	ZeroUnstake     = declare("Capacity", 6, "UnstakedAmountIsZero", "the amount is zero")
	UnstakeTooLarge = declare("Capacity", 7, "InsufficientStakingBalance", "the amount is more than the stake, or the provider has nothing left")
	NoSuchStake     = declare("Capacity", 8, "StakerTargetRelationshipNotFound", "the account has no stake for this target")
	TooManyUnlocks  = declare("Capacity", 10, "MaxUnlockingChunksExceeded", "too many unstaked amounts have not been withdrawn")
	TooPoorToStake  = declare("Capacity", 13, "BalanceTooLowtoStake", "the account must keep a token beside its stake")
	StakeWasAGift   = declare("Capacity", 200, "StakeBelongsToProvider", "only a key of the provider can take back its stake")
	BatchTooLong    = declare("FrequencyTxPayment", 0, "BatchedCallAmountExceedsMaximum", "the batch has too many calls")

	HandleNotUTF8       = declare("Handles", 0, "InvalidHandleEncoding", "the handle is not UTF-8")
	HandleTooManyBytes  = declare("Handles", 1, "InvalidHandleByteLength", "the handle has more than 32 bytes")
	HandleWrongLength   = declare("Handles", 2, "InvalidHandleCharacterLength", "a handle has 3 to 20 characters")
	HandleReserved      = declare("Handles", 3, "HandleIsNotAllowed", "the handle is reserved")
	HandleBlocked       = declare("Handles", 4, "HandleContainsBlockedCharacters", "the handle holds punctuation that is not allowed")
	HandleUnsupported   = declare("Handles", 5, "HandleDoesNotConsistOfSupportedCharacterSets", "the handle holds a character that is not allowed")
	SuffixesExhausted   = declare("Handles", 6, "SuffixesExhausted", "every suffix of this handle has been given out")
	NoHandleSource      = declare("Handles", 7, "InvalidMessageSourceAccount", "the key belongs to no MSA")
	BadHandleProof      = declare("Handles", 8, "InvalidSignature", "the key did not sign the payload")
	HandleExists        = declare("Handles", 9, "MSAHandleAlreadyExists", "the MSA has a handle already")
	NoHandle            = declare("Handles", 10, "MSAHandleDoesNotExist", "the MSA has no handle")
	HandleProofExpired  = declare("Handles", 11, "ProofHasExpired", "the payload's expiration has passed")
	HandleProofTooEarly = declare("Handles", 12, "ProofNotYetValid", "the payload's expiration is too many blocks away")
)

func (e Error) String() string { return e.Pallet + "." + e.Name }

// Refusal is the error as the rules return it.
func (e Error) Refusal() *fault.Error {
	return fault.New(fault.CallFailed, "%s: %s", e, e.Doc).With("error", e.String())
}

// Because is Refusal for an error that a native rule found, whose message it keeps.
func (e Error) Because(cause *fault.Error) *fault.Error {
	refusal := e.Refusal()
	refusal.Message, refusal.Next = fmt.Sprintf("%s: %s", e, cause.Message), cause.Next
	return refusal
}

// ErrorOf undoes Refusal.
func ErrorOf(refusal *fault.Error) (Error, bool) {
	e, found := byName[refusal.Details["error"]]
	return e, found
}

// DispatchErrorOf is a refusal as an event tells of it.
func DispatchErrorOf(refusal *fault.Error) DispatchError {
	e, _ := ErrorOf(refusal)
	if e.Pallet == token {
		reason, _ := scale.Decode[TokenError]([]byte{e.Index}) // Each is declared with the index of a variant.
		return DispatchError{Token: &reason}
	}
	for _, pallet := range scale.Fields(callType) {
		if pallet.Name == e.Pallet {
			return DispatchError{Module: &ModuleError{pallet.Index, [4]byte{e.Index}}}
		}
	}
	return DispatchError{Other: &struct{}{}}
}

// Validity is why an extrinsic may not enter a block: a variant of Substrate's InvalidTransaction, as it prints.
type Validity string

// The variants, but for Custom.
const (
	InvalidCall       Validity = "Call"
	CannotPay         Validity = "Payment"
	Future            Validity = "Future"
	Stale             Validity = "Stale"
	BadProof          Validity = "BadProof"
	AncientBirthBlock Validity = "AncientBirthBlock"
)

// Custom is the variant that carries one of Frequency's own codes.
func Custom(code uint8) Validity { return Validity("Custom error: " + strconv.Itoa(int(code))) }

// Mark notes on a refusal which variant it is.
func (v Validity) Mark(refusal *fault.Error) *fault.Error { return refusal.With("validity", string(v)) }

// ValidityOf undoes Mark. A refusal with no mark is an InvalidCall.
func ValidityOf(refusal *fault.Error) Validity {
	if v, marked := refusal.Details["validity"]; marked {
		return Validity(v)
	}
	return InvalidCall
}
