package identity

import (
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/assetlock"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

const proofPath = "/assetLockProof"

// spentKey is the same for every encoding, so that no lock is spent once in each.
func spentKey(o assetlock.OutPoint) []byte {
	return state.Key(spentSpace, o.TxID[:], state.Uint32(o.Index))
}

// lockedOutput reads the output that a proof names, from the proof itself or from the evidence beside it.
func lockedOutput(tx *txn.Tx, proof assetlock.Proof) (assetlock.Output, error) {
	point, err := proof.OutPoint()
	if err != nil {
		return assetlock.Output{}, err
	}
	if proof.Type == assetlock.Instant {
		return assetlock.ReadOutput(proof.Transaction, point.Index)
	}
	if tx.Evidence == nil || dash.DoubleHash(tx.Evidence.Transaction) != point.TxID {
		return assetlock.Output{}, fault.New(fault.IdentityAssetLockTransactionIsNotFound, "this node does not know a chain-locked transaction %s", point.TxID).
			Hint("wait until it is mined and locked, send it to the node whose faucet made it, or use an InstantSend proof")
	}
	return assetlock.ReadOutput(tx.Evidence.Transaction, point.Index)
}

// authorizeLock checks that the lock is unspent and final, and that its key signed the transaction.
func authorizeLock(c *txn.Context, proof assetlock.Proof) (assetlock.Output, error) {
	output, err := lockedOutput(c.Tx, proof)
	if err != nil {
		return output, fault.At(err, proofPath)
	}
	if spent, err := c.State.Get(spentKey(output.OutPoint)); err != nil {
		return output, err
	} else if spent != nil {
		return output, fault.New(fault.IdentityAssetLockTransactionOutPointAlreadyExists, "output %d of transaction %s is spent", output.Index, output.TxID).
			At(proofPath).Hint("make a new asset lock").With("txid", output.TxID.String()).With("outputIndex", fmt.Sprint(output.Index))
	}
	if !c.Verify(dash.Key{Type: dash.Secp256k1Hash, Data: output.KeyHash[:]}, c.Tx.Signature) {
		return output, fault.New(fault.InvalidStateTransitionSignature, "the signature was not made by the asset lock's key").
			At("/signature").Hint("sign with the key whose hash is in the locked output")
	}
	if output.Duffs == 0 {
		return output, fault.New(fault.IdentityAssetLockTransactionOutPointNotEnoughBalance, "the output locks nothing").At(proofPath)
	}
	if proof.Type == assetlock.Instant {
		return output, fault.At(checkInstantLock(c, proof, output), proofPath)
	}
	return output, fault.At(checkChainLock(c, proof, output), proofPath)
}

func checkInstantLock(c *txn.Context, proof assetlock.Proof, output assetlock.Output) error {
	lock, err := assetlock.ParseInstantLock(proof.InstantLock)
	if err != nil {
		return err
	}
	if lock.TxID != output.TxID {
		return fault.New(fault.IdentityAssetLockProofLockedTransactionMismatch, "the lock is of transaction %s, not %s", lock.TxID, output.TxID).
			Hint("give the InstantSend lock of this transaction")
	}
	if !final(c, lock.SignHash, lock.Signature) {
		return fault.New(fault.InvalidInstantAssetLockProofSignature, "the InstantSend lock is not signed by a quorum of this network").
			Hint("get the lock from this network's funding source")
	}
	return nil
}

func checkChainLock(c *txn.Context, proof assetlock.Proof, output assetlock.Output) error {
	evidence, claimed := c.Tx.Evidence, proof.CoreChainLockedHeight
	// A quorum in genesis has no chain to show that a block holds a transaction.
	// So it locks blocks of one transaction, whose hash is that transaction's id.
	bound := c.Params.Funding.Source == txn.FromCore || evidence.Lock.BlockHash == output.TxID && evidence.Lock.Height == evidence.Height
	if !bound || !final(c, evidence.Lock.SignHash, evidence.Lock.Signature) {
		return fault.New(fault.InvalidChainLock, "no quorum of this network has locked the block of transaction %s", output.TxID)
	}
	if known := max(c.Block.CoreHeight, evidence.Lock.Height); claimed > known {
		return fault.New(fault.InvalidAssetLockProofCoreChainHeight, "the proof names Core height %d, and the highest known to be locked is %d", claimed, known).
			Hint("try again later, or name a lower height")
	}
	if claimed < evidence.Height {
		return fault.New(fault.InvalidAssetLockProofTransactionHeight, "the proof names Core height %d, and the transaction is at %d", claimed, evidence.Height).
			Hint("name a height of at least %d", evidence.Height)
	}
	return nil
}

// final reports whether a lock is signed by a quorum of the network. Where Dash
// Core is the source, each validator asked its own before it voted for the block.
func final(c *txn.Context, signHash func(assetlock.Quorum) assetlock.Hash, signature []byte) bool {
	return c.Params.Funding.Source == txn.FromCore || slices.ContainsFunc(c.Params.Funding.Quorums, func(q assetlock.Quorum) bool {
		hash := signHash(q)
		return c.VerifyMessage(dash.Key{Type: dash.BLS, Data: q.PublicKey}, hash[:], signature)
	})
}

// lockTerms has the lock pay the fee, so that a stranger's tiny top-up cannot cost the identity anything.
func lockTerms(id dash.Identifier, output assetlock.Output) txn.Terms {
	return txn.Terms{Payer: id, MaxFee: output.Credits(), Slot: string(spentKey(output.OutPoint))}
}

// spend turns an authorized lock into the credits of an identity.
func spend(c *txn.Context, id dash.Identifier, proof assetlock.Proof, output assetlock.Output) error {
	c.State.Set(spentKey(output.OutPoint), nil)
	if proof.Type == assetlock.Chain {
		c.Block.CoreHeight = max(c.Block.CoreHeight, c.Tx.Evidence.Lock.Height)
	}
	c.Emit(txn.Record{Type: "identity.funded", Identities: []dash.Identifier{id}}, struct {
		ID     dash.Identifier `json:"id"`
		Amount uint64          `json:"amount"`
	}{id, output.Credits()})
	return c.Lock(id, output.Credits())
}
