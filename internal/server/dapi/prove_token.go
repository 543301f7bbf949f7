package dapi

import (
	"cmp"
	"errors"
	"math"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/contracts"
	"github.com/freehold-net/freehold/internal/ledger/tokens"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// The keys of the tree of tokens, and of those below it.
var (
	distributionsKey = []byte{32}
	pausesKey        = []byte{64}
	pricesKey        = []byte{92}
	holdingsKey      = []byte{128}
	contractsKey     = []byte{160}
	freezesKey       = []byte{192}

	releasesKey = []byte{192}
	suppliesKey = []byte("T")
)

// The keys of a group's tree, and of an action's.
var (
	infoKey    = []byte("I")
	pendingKey = []byte("M")
	closedKey  = []byte("X")
	signersKey = []byte("S")
)

// holdingLayer lays out one fact about what an identity has of a token.
type holdingLayer func(r state.Reader, token, holder dash.Identifier, root *grove.Tree) error

// ofToken serves a call that names one token and many holders.
func (lay holdingLayer) ofToken() layer {
	return forRequest(func(r state.Reader, in *pb.OneAndMany, root *grove.Tree) error {
		one, err := identifier(in.One)
		if err != nil {
			return err
		}
		return idLayer(func(r state.Reader, id dash.Identifier, root *grove.Tree) error { return lay(r, one, id, root) }).each(r, in.Many, root)
	})
}

// ofHolder serves a call that names one holder and many tokens.
func (lay holdingLayer) ofHolder() layer {
	return holdingLayer(func(r state.Reader, holder, token dash.Identifier, root *grove.Tree) error {
		return lay(r, token, holder, root)
	}).ofToken()
}

func layTokenBalance(r state.Reader, token, holder dash.Identifier, root *grove.Tree) error {
	tree := root.At(tokensTree, holdingsKey, token[:])
	held, err := tokens.LoadHolding(r, token, holder)
	if err != nil {
		return absentIf(err, tree, holder[:])
	}
	tree.Number(holder[:], held.Balance)
	return nil
}

func layFreeze(r state.Reader, token, holder dash.Identifier, root *grove.Tree) error {
	tree := root.At(tokensTree, freezesKey, token[:])
	held, err := tokens.LoadHolding(r, token, holder)
	if err != nil {
		return absentIf(err, tree, holder[:])
	}
	tree.Item(holder[:], bincode.EncodeSwitch(held.Frozen))
	return nil
}

// layTokenFact puts one fact about a token in its tree. A fact that is nil is absent.
func layTokenFact(r state.Reader, id dash.Identifier, tree *grove.Tree, fact func(tokens.Token) []byte) error {
	found, err := tokens.Load(r, id)
	if err != nil {
		return absentIf(err, tree, id[:])
	}
	if encoded := fact(found); encoded != nil {
		tree.Item(id[:], encoded)
	} else {
		tree.Absent(id[:])
	}
	return nil
}

func layPause(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	return layTokenFact(r, id, root.At(tokensTree, pausesKey), func(t tokens.Token) []byte { return bincode.EncodeSwitch(t.Paused) })
}

func layPrices(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	return layTokenFact(r, id, root.At(tokensTree, pricesKey), func(t tokens.Token) []byte { return bincode.EncodePrices(t.Prices) })
}

func layTokenContract(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	return layTokenFact(r, id, root.At(tokensTree, contractsKey), bincode.EncodeTokenContract)
}

// laySupply refuses a token that does not exist, because a client takes a proof of that for a faulty one.
func laySupply(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	found, err := tokens.Load(r, id)
	root.At(tokensTree, holdingsKey, id[:]).Sum(found.Supply)
	root.At(totalsTree, suppliesKey).Number(id[:], found.Supply)
	return err
}

func layReleases(r state.Reader, in *pb.ReleasesQuery, root *grove.Tree) error {
	found, err := releases(r, in)
	_, recipientErr := optionalID(in.From.GetRecipient())
	if err := cmp.Or(recipientErr, err); err != nil {
		return absentIf(err, root.At(tokensTree, distributionsKey, releasesKey), in.Token)
	}
	times := grove.Everything(false)
	if in.From != nil {
		times = times.StartingAt(state.Uint64(in.From.TimeMs), true)
	}
	tree := root.At(tokensTree, distributionsKey, releasesKey, in.Token).Ask(times)
	for _, entry := range found.Entries {
		recipients := grove.Everything(false)
		if len(in.From.GetRecipient()) > 0 && entry.TimeMs == in.From.TimeMs {
			recipients = recipients.StartingAt(in.From.Recipient, in.From.Included == nil || *in.From.Included)
		}
		atTime := tree.At(state.Uint64(entry.TimeMs)).Ask(recipients)
		for _, to := range entry.Recipients {
			atTime.Number(to.Id, to.GetAmount())
		}
	}
	return limitTo(tree, in.Limit)
}

// limitTo ends the answer in a tree after a page.
func limitTo(tree *grove.Tree, count uint32) error {
	size, err := pageSize(count)
	if err == nil {
		tree.Limit(size)
	}
	return err
}

func positionKey(position uint64) []byte { return state.Uint16(uint16(min(position, math.MaxUint16))) }

// layInGroup lays out something of a group, or else that the group or its contract is absent.
func layInGroup(r state.Reader, contract []byte, position uint32, root *grove.Tree, lay func(token.Group) error) error {
	id, err := identifier(contract)
	if err != nil {
		return err
	}
	found, err := contracts.Load(r, id)
	if err != nil {
		return absentIf(err, root.At(groupsTree), contract)
	}
	if uint64(position) >= uint64(len(found.Groups)) {
		root.At(groupsTree, contract).Absent(positionKey(uint64(position)))
		return nil
	}
	return lay(found.Groups[position])
}

func layGroup(r state.Reader, in *pb.Position, root *grove.Tree) error {
	return layInGroup(r, in.Contract, in.Position, root, func(g token.Group) error {
		root.At(groupsTree, in.Contract, positionKey(uint64(in.Position))).Item(infoKey, bincode.EncodeGroup(g))
		return nil
	})
}

func layGroups(r state.Reader, in *pb.GroupsQuery, root *grove.Tree) error {
	id, err := identifier(in.Contract)
	if err != nil {
		return err
	}
	found, err := contracts.Load(r, id)
	if err != nil {
		return absentIf(err, root.At(groupsTree), id[:])
	}
	q := grove.Everything(false)
	if in.From != nil {
		q = q.StartingAt(positionKey(in.From.Value), in.From.Included)
	}
	tree := root.At(groupsTree, id[:]).Ask(q)
	for position, g := range found.Groups {
		if key := positionKey(uint64(position)); q.Has(key) {
			tree.At(key).Item(infoKey, bincode.EncodeGroup(g))
		}
	}
	return limitTo(tree, in.Count)
}

func actionsTree(root *grove.Tree, contract []byte, group uint32, closed bool) *grove.Tree {
	status := pendingKey
	if closed {
		status = closedKey
	}
	return root.At(groupsTree, contract, positionKey(uint64(group)), status)
}

func layActions(r state.Reader, in *pb.ActionsQuery, root *grove.Tree) error {
	return layInGroup(r, in.Contract, in.Group, root, func(token.Group) error {
		q, startErr := startingAt(in.From, false)
		found, err := proposals(r, in)
		if err := errors.Join(startErr, err); err != nil {
			return err
		}
		tree := actionsTree(root, in.Contract, in.Group, in.Closed).Ask(q)
		for _, p := range found {
			encoded, known := bincode.EncodeGroupAction(p)
			if !known {
				return fault.New(fault.UnsupportedFeature, "action %s changes a setting that Dash's tokens lack", p.ID).Hint("list the actions through the native API")
			}
			tree.At(p.ID[:]).Item(infoKey, encoded)
		}
		return limitTo(tree, in.Count)
	})
}

func laySigners(r state.Reader, in *pb.SignersQuery, root *grove.Tree) error {
	return layInGroup(r, in.Contract, in.Group, root, func(token.Group) error {
		found, err := signers(r, in)
		if err != nil {
			return err
		}
		tree := actionsTree(root, in.Contract, in.Group, in.Closed).At(in.Action, signersKey).Ask(grove.Everything(false))
		var total uint64
		for _, signer := range found.Entries {
			tree.Number(signer.Id, signer.GetAmount())
			total += signer.GetAmount()
		}
		tree.Sum(total)
		return nil
	})
}
