package extrinsic

import (
	"reflect"

	"github.com/freehold-net/freehold/internal/base/scale"
)

// Call is a call of any pallet that Freehold has. Indexes and json names are Frequency 2.0's,
// and a v1 tag gives the name that a field had in 1.x. The bytes are the same in both.
type Call struct {
	scale.Enum
	Utility            *UtilityCall  `scale:"9" json:",omitempty"`
	Balances           *BalancesCall `scale:"10" json:",omitempty"`
	Msa                *MsaCall      `scale:"60" json:",omitempty"`
	Messages           *MessagesCall `scale:"61" json:",omitempty"`
	StatefulStorage    *StorageCall  `scale:"63" json:",omitempty"`
	Capacity           *CapacityCall `scale:"64" json:",omitempty"`
	FrequencyTxPayment *PaymentCall  `scale:"65" json:",omitempty"`
	Handles            *HandlesCall  `scale:"66" json:",omitempty"`
}

// NewCall is the call that has these arguments, such as a *Stake.
func NewCall[Args any](args *Args) Call { return scale.Wrap[Call](args) }

// Args undoes NewCall.
func (c Call) Args() any {
	args, _ := scale.Leaf(c)
	return args
}

// Name is the pallet's and the call's, as in Msa.create.
func (c Call) Name() string { return pathName(c) }

func pathName[E any](enum E) string {
	_, path := scale.Leaf(enum)
	return path[0].Name + "." + path[1].Name
}

// Inner lists the calls that a call carries, if it is a batch or is paid for with capacity.
func (c Call) Inner() (calls []Call, carries bool) {
	switch args := c.Args().(type) {
	case *Batch:
		return args.Calls, true
	case *BatchAll:
		return args.Calls, true
	case *ForceBatch:
		return args.Calls, true
	case *PayWithCapacity:
		return []Call{args.Call}, true
	case *PayWithCapacityBatchAll:
		return args.Calls, true
	}
	return nil, false
}

// Flatten lists, in order, the calls within a call that carry no other.
func (c Call) Flatten() []Call {
	inner, carries := c.Inner()
	if !carries {
		return []Call{c}
	}
	var all []Call
	for _, call := range inner {
		all = append(all, call.Flatten()...)
	}
	return all
}

// The calls of each pallet.
type (
	// UtilityCall is a call of the pallet Utility.
	UtilityCall struct {
		scale.Enum
		Batch      *Batch      `scale:"0" json:"batch,omitempty"`
		BatchAll   *BatchAll   `scale:"2" json:"batch_all,omitempty"`
		ForceBatch *ForceBatch `scale:"4" json:"force_batch,omitempty"`
	}
	// BalancesCall is a call of the pallet Balances.
	BalancesCall struct {
		scale.Enum
		TransferAllowDeath *TransferAllowDeath `scale:"0" json:"transfer_allow_death,omitempty"`
		TransferKeepAlive  *TransferKeepAlive  `scale:"3" json:"transfer_keep_alive,omitempty"`
		TransferAll        *TransferAll        `scale:"4" json:"transfer_all,omitempty"`
	}
	// MsaCall is a call of the pallet Msa.
	MsaCall struct {
		scale.Enum
		Create            *Create            `scale:"0" json:"create,omitempty"`
		CreateSponsored   *CreateSponsored   `scale:"1" json:"create_sponsored_account_with_delegation,omitempty"`
		CreateProvider    *CreateProvider    `scale:"2" json:"create_provider,omitempty"`
		GrantDelegation   *GrantDelegation   `scale:"3" json:"grant_delegation,omitempty"`
		RevokeByDelegator *RevokeByDelegator `scale:"4" json:"revoke_delegation_by_delegator,omitempty"`
		AddKey            *AddKey            `scale:"5" json:"add_public_key_to_msa,omitempty"`
		DeleteKey         *DeleteKey         `scale:"6" json:"delete_msa_public_key,omitempty"`
		RevokeByProvider  *RevokeByProvider  `scale:"7" json:"revoke_delegation_by_provider,omitempty"`
		RetireMsa         *RetireMsa         `scale:"10" json:"retire_msa,omitempty"`
		ProposeProvider   *ProposeProvider   `scale:"11" json:"propose_to_be_provider,omitempty"`
		AddCommitment     *AddCommitment     `scale:"15" json:"add_recovery_commitment,omitempty"`
	}
	// MessagesCall is a call of the pallet Messages.
	MessagesCall struct {
		scale.Enum
		AddIPFSMessage    *AddIPFSMessage    `scale:"0" json:"add_ipfs_message,omitempty"`
		AddOnchainMessage *AddOnchainMessage `scale:"1" json:"add_onchain_message,omitempty"`
	}
	// StorageCall is a call of the pallet StatefulStorage.
	StorageCall struct {
		scale.Enum
		ApplyItemActions       *ApplyItemActions       `scale:"0" json:"apply_item_actions,omitempty"`
		UpsertPage             *UpsertPage             `scale:"1" json:"upsert_page,omitempty"`
		DeletePage             *DeletePage             `scale:"2" json:"delete_page,omitempty"`
		ApplyItemActionsSigned *ApplyItemActionsSigned `scale:"6" json:"apply_item_actions_with_signature_v2,omitempty"`
		UpsertPageSigned       *UpsertPageSigned       `scale:"7" json:"upsert_page_with_signature_v2,omitempty"`
		DeletePageSigned       *DeletePageSigned       `scale:"8" json:"delete_page_with_signature_v2,omitempty"`
	}
	// CapacityCall is a call of the pallet Capacity.
	CapacityCall struct {
		scale.Enum
		Stake            *Stake            `scale:"0" json:"stake,omitempty"`
		WithdrawUnstaked *WithdrawUnstaked `scale:"1" json:"withdraw_unstaked,omitempty"`
		Unstake          *Unstake          `scale:"2" json:"unstake,omitempty"`
	}
	// PaymentCall is a call of the pallet FrequencyTxPayment.
	PaymentCall struct {
		scale.Enum
		PayWithCapacity         *PayWithCapacity         `scale:"0" json:"pay_with_capacity,omitempty"`
		PayWithCapacityBatchAll *PayWithCapacityBatchAll `scale:"1" json:"pay_with_capacity_batch_all,omitempty"`
	}
	// HandlesCall is a call of the pallet Handles.
	HandlesCall struct {
		scale.Enum
		ClaimHandle  *ClaimHandle  `scale:"0" json:"claim_handle,omitempty"`
		RetireHandle *RetireHandle `scale:"1" json:"retire_handle,omitempty"`
		ChangeHandle *ChangeHandle `scale:"2" json:"change_handle,omitempty"`
	}
)

// The arguments of each call. Amounts are in plancks. Nobody holds 2^64 of those, so the rules cap an amount there.
type (
	// Batch makes calls until one fails, and keeps what came before it.
	Batch struct {
		Calls []Call `json:"calls"`
	}
	// BatchAll makes all its calls or none.
	BatchAll Batch
	// ForceBatch goes on past a call that fails.
	ForceBatch Batch
	// PayWithCapacity makes a call at the cost of the signer's provider.
	PayWithCapacity struct {
		Call Call `json:"call"`
	}
	// PayWithCapacityBatchAll is PayWithCapacity for a BatchAll.
	PayWithCapacityBatchAll Batch

	// TransferAllowDeath moves tokens to another account.
	TransferAllowDeath struct {
		Dest  Address    `json:"dest"`
		Value scale.U128 `json:"value" scale:"compact"`
	}
	// TransferKeepAlive leaves the sender at least the existential deposit.
	TransferKeepAlive TransferAllowDeath
	// TransferAll moves all that the signer can spend.
	TransferAll struct {
		Dest      Address `json:"dest"`
		KeepAlive bool    `json:"keep_alive"`
	}

	// Create makes a user whose one control key is the signer.
	Create struct{}
	// CreateSponsored makes a user who delegates to the signer's provider.
	CreateSponsored struct {
		Key     AccountID   `json:"delegator_key"`
		Proof   Signature   `json:"proof"`
		Payload AddProvider `json:"add_provider_payload"`
	}
	// GrantDelegation replaces what the signer's provider may do for a user.
	GrantDelegation CreateSponsored
	// CreateProvider registers the signer's user as a provider.
	CreateProvider struct {
		Name scale.Bytes `json:"provider_name"`
	}
	// ProposeProvider is CreateProvider, since there is no council to ask.
	ProposeProvider CreateProvider
	// RevokeByDelegator ends the signer's delegation to a provider.
	RevokeByDelegator struct {
		Provider uint64 `json:"provider_msa_id" scale:"compact"`
	}
	// RevokeByProvider ends a user's delegation to the signer.
	RevokeByProvider struct {
		Delegator uint64 `json:"delegator" scale:"compact"`
	}
	// AddKey gives a user another control key. Anybody may send it.
	AddKey struct {
		Owner       AccountID  `json:"msa_owner_public_key"`
		OwnerProof  Signature  `json:"msa_owner_proof"`
		NewKeyProof Signature  `json:"new_key_owner_proof"`
		Payload     AddKeyData `json:"add_key_payload"`
	}
	// DeleteKey takes away another of the signer's control keys.
	DeleteKey struct {
		Key AccountID `json:"public_key_to_delete"`
	}
	// RetireMsa retires the signer's user.
	RetireMsa struct{}
	// AddCommitment stores a user's recovery commitment. Anybody may send it.
	AddCommitment struct {
		Key     AccountID         `json:"msa_owner_key"`
		Proof   Signature         `json:"proof"`
		Payload CommitmentPayload `json:"payload"`
	}

	// AddIPFSMessage publishes a batch by its CID, which is given as text.
	AddIPFSMessage struct {
		Schema uint16      `json:"schema_id" scale:"compact"`
		CID    scale.Bytes `json:"cid"`
		Length uint32      `json:"payload_length" scale:"compact"`
	}
	// AddOnchainMessage fails, as it does on Frequency for each of DSNP's schemas.
	AddOnchainMessage struct {
		OnBehalfOf *uint64     `json:"on_behalf_of"`
		Schema     uint16      `json:"schema_id" scale:"compact"`
		Data       scale.Bytes `json:"payload"`
	}

	// ApplyItemActions edits a list of keys or profile resources, as its owner or a delegate.
	ApplyItemActions struct {
		Owner      uint64       `json:"state_owner_msa_id" scale:"compact"`
		Schema     uint16       `json:"schema_id" scale:"compact"`
		TargetHash uint32       `json:"target_hash" scale:"compact"`
		Actions    []ItemAction `json:"actions"`
	}
	// UpsertPage writes a page of a graph, as its owner or a delegate.
	UpsertPage struct {
		Owner      uint64      `json:"state_owner_msa_id" scale:"compact"`
		Schema     uint16      `json:"schema_id" scale:"compact"`
		Page       uint16      `json:"page_id" scale:"compact"`
		TargetHash uint32      `json:"target_hash" scale:"compact"`
		Data       scale.Bytes `json:"payload"`
	}
	// DeletePage deletes a page of a graph, as its owner or a delegate.
	DeletePage struct {
		Owner      uint64 `json:"state_owner_msa_id" scale:"compact"`
		Schema     uint16 `json:"schema_id" scale:"compact"`
		Page       uint16 `json:"page_id" scale:"compact"`
		TargetHash uint32 `json:"target_hash" scale:"compact"`
	}
	// ApplyItemActionsSigned is ApplyItemActions by anybody who has the owner's proof.
	ApplyItemActionsSigned struct {
		Key     AccountID       `json:"delegator_key"`
		Proof   Signature       `json:"proof"`
		Payload ItemizedPayload `json:"payload"`
	}
	// UpsertPageSigned is UpsertPage by anybody who has the owner's proof.
	UpsertPageSigned struct {
		Key     AccountID     `json:"delegator_key"`
		Proof   Signature     `json:"proof"`
		Payload UpsertPayload `json:"payload"`
	}
	// DeletePageSigned is DeletePage by anybody who has the owner's proof.
	DeletePageSigned struct {
		Key     AccountID     `json:"delegator_key"`
		Proof   Signature     `json:"proof"`
		Payload DeletePayload `json:"payload"`
	}

	// Stake turns tokens into a provider's capacity.
	Stake struct {
		Target uint64     `json:"target"`
		Amount scale.U128 `json:"amount"`
	}
	// Unstake takes back what is left of a stake.
	Unstake struct {
		Target uint64     `json:"target"`
		Amount scale.U128 `json:"requested_amount"`
	}
	// WithdrawUnstaked lets the signer spend what it has unstaked.
	WithdrawUnstaked struct{}

	// ClaimHandle gives a handle to a user who has none. Anybody may send it.
	ClaimHandle struct {
		Key     AccountID     `json:"msa_owner_key"`
		Proof   Signature     `json:"proof"`
		Payload HandlePayload `json:"payload"`
	}
	// ChangeHandle is ClaimHandle for a user who has one.
	ChangeHandle ClaimHandle
	// RetireHandle gives up the signer's handle.
	RetireHandle struct{}
)

// RustPaths gives the paths, in Frequency's source, of the types that clients make or treat by name.
var RustPaths = map[reflect.Type]string{
	reflect.TypeFor[AccountID]():         "sp_core::crypto::AccountId32",
	reflect.TypeFor[Address]():           "sp_runtime::multiaddress::MultiAddress",
	reflect.TypeFor[Signature]():         "sp_runtime::MultiSignature",
	reflect.TypeFor[Call]():              "frequency_runtime::RuntimeCall",
	reflect.TypeFor[Event]():             "frequency_runtime::RuntimeEvent",
	reflect.TypeFor[DispatchError]():     "sp_runtime::DispatchError",
	reflect.TypeFor[ModuleError]():       "sp_runtime::ModuleError",
	reflect.TypeFor[TokenError]():        "sp_runtime::TokenError",
	reflect.TypeFor[DispatchInfo]():      "frame_system::DispatchEventInfo",
	reflect.TypeFor[DispatchClass]():     "frame_support::dispatch::DispatchClass",
	reflect.TypeFor[Pays]():              "frame_support::dispatch::Pays",
	reflect.TypeFor[Weight]():            "sp_weights::weight_v2::Weight",
	reflect.TypeFor[AddProvider]():       "pallet_msa::types::AddProvider",
	reflect.TypeFor[AddKeyData]():        "pallet_msa::types::AddKeyData",
	reflect.TypeFor[CommitmentPayload](): "pallet_msa::types::RecoveryCommitmentPayload",
	reflect.TypeFor[Discriminant]():      "pallet_msa::types::PayloadTypeDiscriminator",
	reflect.TypeFor[HandlePayload]():     "common_primitives::handles::ClaimHandlePayload",
	reflect.TypeFor[ItemAction]():        "pallet_stateful_storage::types::ItemAction",
	reflect.TypeFor[ItemizedPayload]():   "pallet_stateful_storage::types::ItemizedSignaturePayloadV2",
	reflect.TypeFor[UpsertPayload]():     "pallet_stateful_storage::types::PaginatedUpsertSignaturePayloadV2",
	reflect.TypeFor[DeletePayload]():     "pallet_stateful_storage::types::PaginatedDeleteSignaturePayloadV2",
}
