package dispatch

import (
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// MaxGrants bounds the ids in one delegation.
const MaxGrants = 30

func (r *run) createProvider(name []byte) error {
	user, err := r.userOf(r.signer, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	if err := msa.RegisterProvider(r.c.State, user.ID, name); err != nil {
		return err
	}
	emit(r, &extrinsic.ProviderCreated{Provider: uint64(user.ID)})
	return nil
}

// provider is the signer's user, who must be a provider and the one that a payload names.
func (r *run) provider(named uint64, another extrinsic.Error) (social.User, error) {
	signer, err := r.userOf(r.signer, extrinsic.NoKeyExists)
	if err != nil {
		return social.User{}, err
	}
	_, registered, err := msa.LoadProvider(r.c.State, signer.ID)
	switch {
	case err != nil:
		return social.User{}, err
	case uint64(signer.ID) != named:
		return social.User{}, another.Refusal()
	case !registered:
		return social.User{}, extrinsic.ProviderNotRegistered.Refusal()
	}
	return signer.User, nil
}

func (r *run) createSponsored(args *extrinsic.CreateSponsored) error {
	key, err := r.accept(proof{args.Key, args.Proof, args.Payload}, extrinsic.BadSignUpProof)
	if err != nil {
		return err
	}
	provider, err := r.provider(args.Payload.Provider, extrinsic.UnauthorizedProvider)
	if err != nil {
		return err
	}
	user, err := r.create(args.Key, key, args.Proof, provider.ID)
	if err != nil {
		return err
	}
	return r.delegate(user.ID, provider, args.Payload.Intents)
}

func (r *run) grantDelegation(args *extrinsic.GrantDelegation) error {
	if _, err := r.accept(proof{args.Key, args.Proof, args.Payload}, extrinsic.BadGrantProof); err != nil {
		return err
	}
	provider, err := r.provider(args.Payload.Provider, extrinsic.UnauthorizedDelegator)
	if err != nil {
		return err
	}
	user, err := r.userOf(args.Key, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	return r.delegate(user.ID, provider, args.Payload.Intents)
}

func (r *run) delegate(user dsnp.UserID, provider social.User, intents []uint16) error {
	allowed, idle, err := permissionsOf(intents)
	if err != nil {
		return err
	}
	err = r.as(provider.Identity, r.c.Tx.Op, func(c *txn.Context) error { return social.Delegate(c, user, provider.ID, allowed) })
	if err != nil {
		// Both sides are active, so they can only be the same.
		return errorNames{"": extrinsic.InvalidSelfProvider}.translate(err)
	}
	emit(r, &extrinsic.DelegationGranted{Provider: uint64(provider.ID), Delegator: uint64(user)})
	return msa.SaveIdleIntents(r.c.State, user, provider.ID, idle)
}

// permissionsOf sets apart the idle ids, such as those of earlier versions of DSNP, which providers still ask for and nothing can be written under.
func permissionsOf(intents []uint16) (allowed social.Permissions, idle []uint16, err error) {
	if len(intents) > MaxGrants {
		return allowed, nil, extrinsic.TooManyGrants.Refusal()
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(intents))) {
		schema, current := extrinsic.FindSchema(id)
		switch {
		case id == 0 || id > extrinsic.LastIntent:
			return allowed, nil, extrinsic.InvalidIntent.Refusal()
		case !current:
			idle = append(idle, id)
		case schema.Data == "":
			allowed.Announcements = append(allowed.Announcements, schema.Announcement)
		case schema.Data == userdata.PrivateConnections:
			// Frequency's pages of connections hold their PRIds.
			allowed.UserData = append(allowed.UserData, schema.Data, userdata.PrivateConnectionPRIds)
		default:
			allowed.UserData = append(allowed.UserData, schema.Data)
		}
	}
	return allowed, idle, nil
}

// revoke ends the delegation whose two sides follow from the signer's user.
func (r *run) revoke(sides func(signer dsnp.UserID) (user, provider dsnp.UserID)) error {
	signer, err := r.userOf(r.signer, extrinsic.NoKeyExists)
	if err != nil {
		return err
	}
	user, provider := sides(signer.ID)
	if err := r.native(signer.Identity, &social.RevokeDelegation{User: user, Delegate: provider}); err != nil {
		return errorNames{"": extrinsic.DelegationNotFound}.translate(err)
	}
	emit(r, &extrinsic.DelegationRevoked{Provider: uint64(provider), Delegator: uint64(user)})
	return nil
}
