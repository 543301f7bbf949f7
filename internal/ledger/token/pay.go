package token

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// Pay takes the token cost of an action on a document of this contract from the
// transaction's signer, whose consent must cover it.
func Pay(c *txn.Context, of *contract.Contract, cost contract.TokenCost, consent *token.Payment) error {
	issuer := of.ID
	if cost.ContractID != nil {
		issuer = *cost.ContractID
	}
	if err := consent.Covers(of.ID, dash.TokenID(issuer, cost.Position), cost.Amount); err != nil {
		return err
	}
	a, err := loadAsset(c.State, issuer, cost.Position)
	if err != nil {
		return err
	}
	t := &turn{Context: c, asset: a, event: Event{By: c.Tx.Signer, PaidFor: of.ID}}
	if cost.Burn {
		burn := &Burn{Amount: cost.Amount}
		if err := burn.check(t); err != nil {
			return err
		}
		return burn.apply(t)
	}
	if err := a.checkMove(c.State, c.Tx.Signer, of.OwnerID, cost.Amount); err != nil || c.Tx.Signer == of.OwnerID {
		// An owner must be able to pay, like anyone, but pays itself.
		return err
	}
	return (&Transfer{Recipient: of.OwnerID, Amount: cost.Amount}).apply(t)
}
