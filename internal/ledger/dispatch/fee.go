package dispatch

import (
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// Frequency's clients ask for a fee before they sign, and fund an account with no more. So a fee is not
// metered, as a native one is, but follows from the call alone. It covers, at the native price,
// the most that the call can add to the state. None of it is kept for refunds.

// The fee schedule, in plancks.
const (
	perExtrinsic  = 300
	perByteSent   = 1
	perCall       = 500
	perProof      = 100
	perByteStored = txn.StoragePerByte / msa.CreditsPerPlanck
	// perList is for writing a whole list again, which may have ten kilobytes.
	perList = 4000
)

// The most that each thing adds to the state, in bytes.
const (
	accountBytes    = 60
	userBytes       = 460
	keyBytes        = 240
	delegationBytes = 180
	proofBytes      = 30
	batchBytes      = 290
	pageBytes       = 100
	stakeBytes      = 50
	commitmentBytes = 45
	handleBytes     = 60
	smallBytes      = 15
)

// traits is what follows from a call before it runs.
type traits struct {
	stored, proofs, work uint64
	// free says that it only undoes what was paid for, and byCapacity that capacity may pay for it.
	free, byCapacity bool
}

func traitsOf(call extrinsic.Call) traits {
	size := func(data []byte) uint64 { return uint64(len(data)) }
	switch args := call.Args().(type) {
	case *extrinsic.TransferAllowDeath, *extrinsic.TransferKeepAlive, *extrinsic.TransferAll:
		return traits{stored: accountBytes}
	case *extrinsic.Create:
		return traits{stored: userBytes}
	case *extrinsic.CreateSponsored:
		return traits{stored: userBytes + delegationBytes, proofs: 1, byCapacity: true}
	case *extrinsic.GrantDelegation:
		return traits{stored: delegationBytes, proofs: 1, byCapacity: true}
	case *extrinsic.CreateProvider:
		return traits{stored: smallBytes + size(args.Name)}
	case *extrinsic.ProposeProvider:
		return traits{stored: smallBytes + size(args.Name)}
	case *extrinsic.AddCommitment:
		return traits{stored: commitmentBytes, proofs: 1, byCapacity: true}
	case *extrinsic.AddKey:
		return traits{stored: keyBytes, proofs: 2, byCapacity: true}
	case *extrinsic.RevokeByDelegator, *extrinsic.RevokeByProvider, *extrinsic.DeleteKey, *extrinsic.RetireMsa, *extrinsic.RetireHandle:
		return traits{stored: 2 * smallBytes, free: true}
	case *extrinsic.AddIPFSMessage:
		return traits{stored: batchBytes, byCapacity: true}
	case *extrinsic.ApplyItemActions:
		return traits{stored: pageBytes + size(scale.Encode(args.Actions)), work: perList, byCapacity: true}
	case *extrinsic.ApplyItemActionsSigned:
		return traits{stored: pageBytes + size(scale.Encode(args.Payload.Actions)), work: perList, proofs: 1, byCapacity: true}
	case *extrinsic.UpsertPage:
		return traits{stored: pageBytes + size(args.Data), byCapacity: true}
	case *extrinsic.UpsertPageSigned:
		return traits{stored: pageBytes + size(args.Payload.Data), proofs: 1, byCapacity: true}
	case *extrinsic.DeletePage, *extrinsic.AddOnchainMessage:
		return traits{byCapacity: true}
	case *extrinsic.DeletePageSigned:
		return traits{proofs: 1, byCapacity: true}
	case *extrinsic.Stake:
		return traits{stored: stakeBytes}
	case *extrinsic.Unstake:
		return traits{stored: smallBytes}
	case *extrinsic.ClaimHandle:
		return traits{stored: handleBytes + 4*size(args.Payload.Base), proofs: 1, byCapacity: true}
	case *extrinsic.ChangeHandle:
		return traits{stored: handleBytes + 4*size(args.Payload.Base), proofs: 1, byCapacity: true}
	}
	return traits{}
}

// Free reports whether an extrinsic of this call costs nothing.
func Free(call extrinsic.Call) bool { return traitsOf(call).free }

// Cost is a fee in plancks, in the three parts that Substrate gives.
type Cost struct{ Base, Length, Work uint64 }

// Total is the whole fee.
func (c Cost) Total() uint64 { return c.Base + c.Length + c.Work }

// Price is what an extrinsic of this call costs, in tokens or in capacity, whether or not it succeeds.
func Price(call extrinsic.Call) Cost {
	if Free(call) {
		return Cost{}
	}
	cost := Cost{Base: perExtrinsic, Length: perByteSent * uint64(len(scale.Encode(call)))}
	for _, each := range call.Flatten() {
		t := traitsOf(each)
		cost.Work += perCall + t.work + t.stored*perByteStored + t.proofs*(perProof+proofBytes*perByteStored)
	}
	// A key that pays with capacity may have no entry for its nonce yet.
	if call.FrequencyTxPayment != nil {
		cost.Work += accountBytes * perByteStored
	}
	return cost
}

// bill is how an extrinsic is paid for: in tokens, which include the tip, or with a provider's capacity, or not at all.
type bill struct {
	tokens, tip, capacity uint64
	provider              social.User
}

// bill refuses an extrinsic that cannot be paid for.
func (r *run) bill(x *extrinsic.Extrinsic, account msa.Account) (bill, error) {
	price, tip, have := Price(x.Call).Total(), x.Tip.Capped(), account.Spendable()
	switch {
	case Free(x.Call):
		return bill{}, nil
	case x.Call.FrequencyTxPayment != nil:
		return r.billCapacity(x.Call, price)
	case have < price || have-price < tip:
		return bill{}, extrinsic.CannotPay.Mark(
			fault.New(fault.AccountInsufficientBalance, "account %s can spend %d plancks, and needs %d and a tip of %s", r.signer, have, price, x.Tip).
				Hint("move credits to it with `freehold frequency fund`"))
	}
	return bill{tokens: price + tip, tip: tip}, nil
}

func (r *run) billCapacity(call extrinsic.Call, price uint64) (bill, error) {
	const notEligible, noMsa, noCapacity = 0, 1, 2
	inner, _ := call.Inner()
	for _, each := range inner {
		if !traitsOf(each).byCapacity {
			return bill{}, extrinsic.Custom(notEligible).Mark(fault.New(fault.Forbidden, "capacity cannot pay for %s", each.Name()).Hint("send that call by itself"))
		}
	}
	provider, err := r.userOf(r.signer, extrinsic.NoKeyExists)
	if refusal := fault.As(err); refusal != nil {
		return bill{}, extrinsic.Custom(noMsa).Mark(refusal)
	}
	if err != nil {
		return bill{}, err
	}
	capacity, found, err := msa.LoadCapacity(r.c.State, provider.ID, 0)
	if err != nil || capacity.Remaining >= price {
		return bill{capacity: price, provider: provider.User}, err
	}
	why := extrinsic.CannotPay
	if !found {
		why = extrinsic.Custom(noCapacity)
	}
	return bill{}, why.Mark(fault.New(fault.AccountInsufficientBalance, "user %s has %d plancks of capacity left, and needs %d", provider.ID, capacity.Remaining, price).
		Hint("stake more for a provider, or send credits to its identity: capacity is spent, and not renewed"))
}

// pay settles a bill, and stores the signer's account.
func (r *run) pay(b bill, account msa.Account) error {
	account.Free -= b.tokens
	msa.SaveAccount(r.c.State, r.signer, account)
	r.c.Collect((b.tokens + b.capacity) * msa.CreditsPerPlanck)
	if b.tokens > 0 {
		emit(r, &extrinsic.Withdraw{Who: r.signer, Amount: scale.NewU128(b.tokens)})
	}
	if b.capacity == 0 {
		return nil
	}
	emit(r, &extrinsic.CapacityWithdrawn{Msa: uint64(b.provider.ID), Amount: scale.NewU128(b.capacity)})
	return r.c.Debit(b.provider.Identity, b.capacity*msa.CreditsPerPlanck)
}

// finish adds the last events.
func (r *run) finish(b bill, failure *fault.Error) {
	if b.tokens > 0 {
		emit(r, &extrinsic.FeePaid{Who: r.signer, Fee: scale.NewU128(b.tokens), Tip: scale.NewU128(b.tip)})
	}
	info := extrinsic.NormalDispatch(b != bill{})
	if failure == nil {
		emit(r, &extrinsic.Success{Info: info})
	} else {
		emit(r, &extrinsic.Failed{Error: extrinsic.DispatchErrorOf(failure), Info: info})
	}
}
