package dispatch

import (
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/state"
)

// On Frequency a user's keys are equals, and any of them adds and deletes the others. So the identity that an
// extrinsic makes has critical keys and no master key. An identity that has a master key keeps its own
// rules here too: only that key changes keys, and it signs nothing else.

// holder is an active user, as found by one of their control keys.
type holder struct {
	social.User
	key      dash.Key
	identity dash.Identity
}

// holderOf finds whose control key an account is. missing is the error if it is nobody's.
func (r *run) holderOf(account extrinsic.AccountID, missing extrinsic.Error) (holder, error) {
	user, found, err := msa.UserOf(r.c.State, account)
	if err != nil {
		return holder{}, err
	}
	if !found {
		return holder{}, missing.Refusal()
	}
	whole, err := identity.Load(r.c.State, user.Identity)
	if err != nil {
		return holder{}, err
	}
	for _, key := range whole.Keys {
		if id, has := extrinsic.AccountOf(key); has && id == account {
			return holder{user, key, whole}, nil
		}
	}
	// The index has only 160 bits of a key's hash, and anybody may name any account. A collision must not halt the network.
	return holder{}, missing.Refusal()
}

var keyErrors = errorNames{"": extrinsic.KeyNotAllowed}

// userOf is holderOf for a key that must be able to sign DSNP's operations.
func (r *run) userOf(account extrinsic.AccountID, missing extrinsic.Error) (holder, error) {
	h, err := r.holderOf(account, missing)
	if err != nil {
		return h, err
	}
	return h, keyErrors.translate(social.Need().Check(h.key))
}

// keyholderOf is holderOf for a key that must be able to change its user's keys.
func (r *run) keyholderOf(account extrinsic.AccountID) (holder, error) {
	h, err := r.holderOf(account, extrinsic.NoKeyExists)
	if err != nil || !identity.HasMaster(h.identity.Keys) {
		return h, err
	}
	return h, keyErrors.translate(identity.Authentication(dash.Master).Check(h.key))
}

var updateErrors = errorNames{
	fault.ControlKeyInUse:                  extrinsic.KeyAlreadyRegistered,
	fault.DuplicatedIdentityPublicKey:      extrinsic.KeyAlreadyRegistered,
	fault.MaxIdentityPublicKeyLimitReached: extrinsic.KeyLimitExceeded,
	fault.IdentityPublicKeyIsReadOnly:      extrinsic.KeyNotAllowed,
}

// create makes an identity and its user. The id follows from the network and the User Id, so a key that has retired can start again.
func (r *run) create(account extrinsic.AccountID, key dash.Key, signature extrinsic.Signature, sponsor dsnp.UserID) (social.User, error) {
	last, err := social.LastUser(r.c.State)
	if err != nil {
		return social.User{}, err
	}
	id := dash.DoubleHash([]byte("freehold frequency identity"), account[:], state.Uint64(uint64(last)+1), []byte(r.c.Params.ChainID))
	key.Purpose, key.SecurityLevel = dash.Authentication, dash.Critical
	if err := identity.Insert(r.c, id, []dash.Key{key}); err != nil {
		return social.User{}, err
	}
	user, err := social.Enrol(r.c, id, key, signature.Bytes(), sponsor)
	if err != nil {
		return user, updateErrors.translate(err)
	}
	emit(r, &extrinsic.MsaCreated{Msa: uint64(user.ID), Key: account})
	return user, nil
}

func (r *run) addKey(args *extrinsic.AddKey) error {
	if _, err := r.accept(proof{args.Owner, args.OwnerProof, args.Payload}, extrinsic.BadOwnerProof); err != nil {
		return err
	}
	key, err := r.accept(proof{args.Payload.NewKey, args.NewKeyProof, args.Payload}, extrinsic.BadNewKeyProof)
	if err != nil {
		return err
	}
	owner, err := r.keyholderOf(args.Owner)
	if err != nil {
		return err
	}
	if uint64(owner.ID) != args.Payload.Msa {
		return extrinsic.NotMsaOwner.Refusal()
	}
	key.Purpose, key.SecurityLevel = dash.Authentication, dash.Critical
	if identity.HasMaster(owner.identity.Keys) {
		key.SecurityLevel = dash.High
	}
	for slices.ContainsFunc(owner.identity.Keys, func(held dash.Key) bool { return held.ID == key.ID }) {
		key.ID++
	}
	update := &identity.Update{Revision: owner.identity.Revision + 1, Add: identity.NewKeys{{Key: key, Signature: args.NewKeyProof.Bytes()}}}
	if err := r.native(owner.Identity, update); err != nil {
		return updateErrors.translate(err)
	}
	emit(r, &extrinsic.PublicKeyAdded{Msa: args.Payload.Msa, Key: args.Payload.NewKey})
	return nil
}

func (r *run) deleteKey(account extrinsic.AccountID) error {
	if account == r.signer {
		return extrinsic.InvalidSelfRemoval.Refusal()
	}
	owner, err := r.keyholderOf(r.signer)
	if err != nil {
		return err
	}
	other, err := r.holderOf(account, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	if other.ID != owner.ID {
		return extrinsic.NotKeyOwner.Refusal()
	}
	update := &identity.Update{Revision: owner.identity.Revision + 1, Disable: []uint32{other.key.ID}, DisabledAt: r.c.Block.Time}
	if err := r.native(owner.Identity, update); err != nil {
		return updateErrors.translate(err)
	}
	emit(r, &extrinsic.PublicKeyDeleted{Key: account})
	if identity.HasMaster(owner.identity.Keys) {
		return nil
	}
	if err := grants.EndWithKey(r.c, owner.Identity, other.key.ID); err != nil {
		return err
	}
	return msa.InheritStake(r.c.State, account, r.signer, owner.ID)
}

func (r *run) addCommitment(args *extrinsic.AddCommitment) error {
	if args.Payload.Discriminant.RecoveryCommitmentPayload == nil {
		return extrinsic.BadSignUpProof.Refusal()
	}
	if _, err := r.accept(proof{args.Key, args.Proof, args.Payload}, extrinsic.BadSignUpProof); err != nil {
		return err
	}
	user, err := r.userOf(args.Key, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	msa.SaveCommitment(r.c.State, user.ID, args.Payload.Commitment)
	emit(r, &extrinsic.CommitmentAdded{Who: args.Key, Msa: uint64(user.ID), Commitment: args.Payload.Commitment})
	return nil
}

func (r *run) retire() error {
	user, err := r.userOf(r.signer, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	if err := r.checkWoundUp(user.User); err != nil {
		return err
	}
	if err := r.native(user.Identity, &social.RetireIdentifier{User: user.ID}); err != nil {
		return err
	}
	emit(r, &extrinsic.PublicKeyDeleted{Key: r.signer})
	emit(r, &extrinsic.MsaRetired{Msa: uint64(user.ID)})
	return nil
}

// checkWoundUp has Frequency's conditions for retiring. The ledger needs none of them, but clients that follow events
// expect each thing to end by its own. A free call may do only bounded work, so it looks at one page of delegations.
func (r *run) checkWoundUp(user social.User) error {
	_, isProvider, err := msa.LoadProvider(r.c.State, user.ID)
	if err != nil {
		return err
	}
	_, hasHandle, err := msa.LoadHandle(r.c.State, user.ID)
	if err != nil {
		return err
	}
	keys, err := social.ControlKeys(r.c.State, user)
	if err != nil {
		return err
	}
	delegations, err := social.Delegates(r.c.State, user.ID, state.Page{})
	switch {
	case err != nil:
		return err
	case isProvider:
		return extrinsic.ProviderCannotRetire.Refusal()
	case hasHandle:
		return extrinsic.HandleNotRetired.Refusal()
	case len(keys) > 1:
		return extrinsic.MoreThanOneKey.Refusal()
	case slices.ContainsFunc(delegations.Items, social.Delegation.InForce):
		return extrinsic.DelegationsRemain.Refusal()
	}
	return nil
}
