package dapi

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// The keys of an identity's tree, and of its tree for one contract.
var (
	perContractKey = []byte{32}
	nonceKey       = []byte{64}
	keysKey        = []byte{128}
	revisionKey    = []byte{192}

	contractNonceKey = []byte{0}
	boundKeysKey     = []byte{1}
)

func layBalance(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	credits, err := balance(r, id)
	if err != nil {
		return absentIf(err, root.At(balancesTree), id[:])
	}
	root.At(balancesTree).Number(id[:], credits)
	return nil
}

// layRevision returns nil for an identity that is absent.
func layRevision(r state.Reader, id dash.Identifier, root *grove.Tree) (*dash.Identity, error) {
	found, err := identity.Load(r, id)
	if err != nil {
		return nil, absentIf(err, root.At(identitiesTree), id[:])
	}
	root.At(identitiesTree, id[:]).Item(revisionKey, state.Uint64(found.Revision))
	return &found, nil
}

func layBalanceAndRevision(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	_, err := layRevision(r, id, root)
	return errors.Join(err, layBalance(r, id, root))
}

func layRevisionAndKeys(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	found, err := layRevision(r, id, root)
	if found == nil {
		return err
	}
	if !slices.ContainsFunc(found.Keys, bincode.Knows) {
		return fault.New(fault.UnsupportedFeature, "identity %s has no key of a type that Dash has, and a client refuses a proof of such an identity", id).
			Hint("read it through the native API, or add a secp256k1 key to it")
	}
	layKeysAsked(*found, grove.Everything(false), root)
	return nil
}

func layIdentity(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	return errors.Join(layRevisionAndKeys(r, id, root), layBalance(r, id, root))
}

func keyIDKey(id uint32) []byte { return binary.AppendUvarint(nil, uint64(id)) }

func layKeysAsked(holder dash.Identity, q grove.Query, root *grove.Tree) *grove.Tree {
	tree := root.At(identitiesTree, holder.ID[:], keysKey).Ask(q)
	for _, key := range holder.Keys {
		if bincode.Knows(key) && q.Has(keyIDKey(key.ID)) {
			tree.Item(keyIDKey(key.ID), bincode.EncodeKey(key))
		}
	}
	return tree
}

func layKeys(r state.Reader, in *pb.KeysQuery, root *grove.Tree) error {
	id, idErr := identifier(in.Identity)
	_, sizeErr := pageSize(in.Limit.GetValue())
	if err := errors.Join(idErr, sizeErr, noOffset(in.Offset.GetValue())); err != nil {
		return err
	}
	if in.Which.GetSearch() != nil {
		return fault.New(fault.UnsupportedFeature, "a client cannot check a proof of a search for keys").Hint("ask for all the keys, and choose among them")
	}
	found, err := identity.Load(r, id)
	if err != nil {
		return absentIf(err, root.At(identitiesTree), id[:])
	}
	q := grove.Everything(false)
	if specific := in.Which.GetSpecific(); specific != nil {
		if len(specific.Ids) > state.MaxPage {
			return fault.New(fault.LimitExceeded, "a call names at most %d keys, not %d", state.MaxPage, len(specific.Ids)).Hint("split it")
		}
		q.Spans = nil
		for _, keyID := range specific.Ids {
			q.Spans = append(q.Spans, grove.Key(keyIDKey(keyID)))
		}
	}
	tree := layKeysAsked(found, q, root)
	if limit := in.Limit.GetValue(); limit > 0 {
		tree.Limit(int(limit))
	}
	return nil
}

func layKeyOwner(r state.Reader, in *pb.Blob, root *grove.Tree) error {
	found, err := firstHolder(r, in.Value, nil, false)
	if err != nil {
		return err
	}
	if found == nil {
		root.At(uniqueKeysTree).Absent(in.Value)
		return nil
	}
	root.At(uniqueKeysTree).Item(in.Value, found.ID[:])
	return layIdentity(r, found.ID, root)
}

func layHashHolder(r state.Reader, in *pb.Pair, root *grove.Tree) error {
	_, afterErr := optionalID(in.Second)
	found, err := firstHolder(r, in.First, in.Second, true)
	if err := errors.Join(afterErr, err); err != nil {
		return err
	}
	q := grove.Everything(false)
	if len(in.Second) > 0 {
		q = q.StartingAt(in.Second, false)
	}
	holders := root.At(sharedKeysTree, in.First).Ask(q)
	if found == nil {
		return nil
	}
	holders.Item(found.ID[:], nil)
	holders.Limit(1)
	return layIdentity(r, found.ID, root)
}

func layNonce(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	if err := identity.Require(r, id); err != nil {
		return absentIf(err, root.At(identitiesTree), id[:])
	}
	window, err := txn.LoadWindow(r, id, dash.Identifier{})
	root.At(identitiesTree, id[:]).Item(nonceKey, state.Uint64(window.Highest()))
	return err
}

func layContractNonce(r state.Reader, in *pb.Pair, root *grove.Tree) error {
	nonce, err := contractNonce(r, in)
	if err != nil {
		return err
	}
	tree := root.At(identitiesTree, in.First, perContractKey, in.Second)
	if nonce == 0 {
		tree.Absent(contractNonceKey)
	} else {
		tree.Item(contractNonceKey, state.Uint64(nonce))
	}
	return nil
}

// layBoundKeys gives the newest key of each purpose, which Dash keeps under the empty key.
func layBoundKeys(r state.Reader, in *pb.BoundKeysQuery, root *grove.Tree) error {
	scope := slices.Concat(in.Contract, []byte(in.DocumentType))
	const purposes = 7
	if len(in.Identities) == 0 || len(in.Purposes) == 0 || len(in.Purposes) > purposes || len(scope) > grove.MaxKey {
		return fault.New(fault.InvalidInput, "the call names no identity, no purpose, too many purposes or too long a type").Hint("name identities, and each purpose once")
	}
	// A purpose has one byte in the path, so a larger number would get an absence signed at another's place.
	if largest := slices.Max(in.Purposes); largest >= purposes {
		return fault.New(fault.InvalidInput, "there is no purpose %d", largest).Hint("give 1 for encryption or 2 for decryption")
	}
	contract, err := identifier(in.Contract)
	if err != nil {
		return err
	}
	found, err := keysBoundTo(r, contract, in)
	if err != nil {
		return err
	}
	for _, holder := range found.Entries {
		for _, purpose := range in.Purposes {
			tree := root.At(identitiesTree, holder.Identity, perContractKey, scope, boundKeysKey, []byte{byte(purpose)})
			i := slices.IndexFunc(holder.Purposes, func(p *pb.BoundKeys_Purpose) bool { return p.Purpose == purpose && len(p.Keys) > 0 })
			if i < 0 {
				tree.Absent(nil)
				continue
			}
			keys := holder.Purposes[i].Keys
			tree.Item(nil, keys[len(keys)-1])
		}
	}
	return nil
}
