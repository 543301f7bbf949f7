package dapi

import (
	"bytes"
	"errors"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/contracts"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

func (s *server) identityMethods() {
	readInto(s, "getIdentity", byID(func(r state.Reader, id dash.Identifier) ([]byte, error) {
		found, err := identity.Load(r, id)
		return bincode.EncodeIdentity(found), err
	}), asBytes)
	readInto(s, "getIdentityByPublicKeyHash", identityByKey, asBytes)
	read(s, "getIdentityByNonUniquePublicKeyHash", func(r state.Reader, in *pb.Pair) (*pb.Blob, error) {
		found, err := firstHolder(r, in.First, in.Second, true)
		if found == nil {
			return &pb.Blob{}, err
		}
		return &pb.Blob{Value: bincode.EncodeIdentity(*found)}, nil
	})
	readInto(s, "getIdentityNonce", byID(func(r state.Reader, id dash.Identifier) (uint64, error) {
		window, err := txn.LoadWindow(r, id, dash.Identifier{})
		return window.Highest(), err
	}), asNumber)
	readInto(s, "getIdentityContractNonce", contractNonce, asNumber)
	readInto(s, "getIdentityBalance", byID(balance), asNumber)
	read(s, "getIdentityBalanceAndRevision", byID(func(r state.Reader, id dash.Identifier) (*pb.BalanceAndRevision, error) {
		found, err := identity.Load(r, id)
		return &pb.BalanceAndRevision{Balance: found.Balance, Revision: found.Revision}, err
	}))
	read(s, "getIdentitiesBalances", func(r state.Reader, in *pb.Blobs) (*pb.Amounts, error) {
		return amounts(in.Values, func(id dash.Identifier) (uint64, error) { return balance(r, id) })
	})
	read(s, "getIdentityKeys", keys)
	read(s, "getIdentitiesContractKeys", boundKeys)
}

func balance(r state.Reader, id dash.Identifier) (uint64, error) {
	if err := identity.Require(r, id); err != nil {
		return 0, err
	}
	return txn.Balance(r, id)
}

func amounts(ids [][]byte, load func(dash.Identifier) (uint64, error)) (*pb.Amounts, error) {
	entries, err := each(ids, func(id dash.Identifier) (*pb.Amount, error) {
		amount, err := load(id)
		if err != nil {
			return &pb.Amount{Id: id[:]}, err
		}
		return &pb.Amount{Id: id[:], Amount: &amount}, nil
	})
	return &pb.Amounts{Entries: entries}, err
}

func contractNonce(r state.Reader, in *pb.Pair) (uint64, error) {
	id, idErr := identifier(in.First)
	scope, scopeErr := identifier(in.Second)
	if err := errors.Join(idErr, scopeErr); err != nil {
		return 0, err
	}
	window, err := txn.LoadWindow(r, id, scope)
	return window.Highest(), err
}

// identityByKey looks only at full public keys, as Dash does. Anyone may claim a
// mere hash, and a wallet that found that identity would take it for its own.
func identityByKey(r state.Reader, in *pb.Blob) ([]byte, error) {
	found, err := firstHolder(r, in.Value, nil, false)
	if err != nil {
		return nil, err
	}
	if found == nil {
		return nil, fault.New(fault.IdentityNotFound, "no identity has a public key with the hash %x", in.Value)
	}
	return bincode.EncodeIdentity(*found), nil
}

// firstHolder returns the first identity after an id that holds a key as a hash, or else in full. It returns nil if none does.
func firstHolder(r state.Reader, raw, after []byte, asHash bool) (*dash.Identity, error) {
	var hash [20]byte
	if len(raw) != len(hash) {
		return nil, fault.New(fault.InvalidInput, "a key's hash has %d bytes, not %d", len(hash), len(raw)).Hint("give its hash160")
	}
	hash = [20]byte(raw)
	found, err := collect(1,
		func(page state.Page) (state.Paged[dash.Identity], error) { return identity.ByKeyHash(r, hash, page) },
		func(i dash.Identity) bool {
			return bytes.Compare(i.ID[:], after) > 0 &&
				slices.ContainsFunc(i.Keys, func(k dash.Key) bool { return k.Type.IsHash() == asHash && k.Hash() == hash })
		})
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

func keys(r state.Reader, in *pb.KeysQuery) (*pb.Blobs, error) {
	id, idErr := identifier(in.Identity)
	size, sizeErr := pageSize(in.Limit.GetValue())
	if err := errors.Join(idErr, sizeErr); err != nil {
		return nil, err
	}
	found, err := identity.Load(r, id)
	known := slices.DeleteFunc(found.Keys, func(k dash.Key) bool { return !bincode.Knows(k) })
	var chosen []dash.Key
	for i, key := range known {
		if wanted(in.Which, key, known[i+1:]) {
			chosen = append(chosen, key)
		}
	}
	return &pb.Blobs{Values: encodeKeys(skip(chosen, in.Offset.GetValue(), size))}, err
}

func wanted(which *pb.KeysQuery_Which, key dash.Key, later []dash.Key) bool {
	switch {
	case which.GetSpecific() != nil:
		return slices.Contains(which.Specific.Ids, key.ID)
	case which.GetSearch() != nil:
		all, asked := which.Search.Purposes[uint32(key.Purpose)].GetAll()[uint32(key.SecurityLevel)]
		current := key.Enabled() && !slices.ContainsFunc(later, func(k dash.Key) bool {
			return k.Enabled() && k.Purpose == key.Purpose && k.SecurityLevel == key.SecurityLevel
		})
		return asked && (all || current)
	}
	return true
}

func encodeKeys(keys []dash.Key) (encoded [][]byte) {
	for _, key := range keys {
		if bincode.Knows(key) {
			encoded = append(encoded, bincode.EncodeKey(key))
		}
	}
	return encoded
}

func boundKeys(r state.Reader, in *pb.BoundKeysQuery) (*pb.BoundKeys, error) {
	scope, err := identifier(in.Contract)
	if err == nil {
		_, err = contracts.Load(r, scope)
	}
	if err != nil {
		return nil, err
	}
	return keysBoundTo(r, scope, in)
}

func keysBoundTo(r state.Reader, scope dash.Identifier, in *pb.BoundKeysQuery) (*pb.BoundKeys, error) {
	entries, err := each(in.Identities, func(id dash.Identifier) (*pb.BoundKeys_Holder, error) {
		holder := &pb.BoundKeys_Holder{Identity: id[:]}
		for _, purpose := range []dash.Purpose{dash.Encryption, dash.Decryption} {
			if !slices.Contains(in.Purposes, uint32(purpose)) {
				continue
			}
			bound, err := contracts.CurrentKeys(r, id, dash.ContractBounds{Contract: scope, DocumentType: in.DocumentType}, purpose)
			if err != nil && fault.As(err) == nil {
				return nil, err
			}
			// A refusal says that the identity has no such key, or that the contract takes none.
			holder.Purposes = append(holder.Purposes, &pb.BoundKeys_Purpose{Purpose: uint32(purpose), Keys: encodeKeys(bound.Keys)})
		}
		return holder, nil
	})
	return &pb.BoundKeys{Entries: entries}, err
}
