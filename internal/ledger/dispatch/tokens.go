package dispatch

import (
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
)

func (r *run) transfer(to extrinsic.AccountID, amount uint64, keepAlive bool) error {
	endowed, err := msa.Transfer(r.c.State, r.signer, to, amount, keepAlive)
	if err != nil {
		return err
	}
	if endowed {
		emit(r, &extrinsic.NewAccount{Account: to})
		emit(r, &extrinsic.Endowed{Account: to, Free: scale.NewU128(amount)})
	}
	emit(r, &extrinsic.Transfer{From: r.signer, To: to, Amount: scale.NewU128(amount)})
	return nil
}

func (r *run) transferAll(args *extrinsic.TransferAll) error {
	account, err := msa.LoadAccount(r.c.State, r.signer)
	if err != nil {
		return err
	}
	kept := account.Frozen()
	if args.KeepAlive {
		kept = min(max(kept, msa.ExistentialDeposit), account.Free)
	}
	return r.transfer(args.Dest.Account(), account.Free-kept, args.KeepAlive)
}

func (r *run) stake(args *extrinsic.Stake) error {
	amount, err := msa.Stake(r.c, r.signer, dsnp.UserID(args.Target), args.Amount.Capped())
	if err != nil {
		return err
	}
	emit(r, &extrinsic.Staked{Account: r.signer, Target: args.Target, Amount: scale.NewU128(amount), Capacity: scale.NewU128(amount)})
	return nil
}

func (r *run) unstake(args *extrinsic.Unstake) error {
	amount, err := msa.Unstake(r.c, r.signer, dsnp.UserID(args.Target), args.Amount.Capped())
	if err != nil {
		return err
	}
	emit(r, &extrinsic.Unstaked{Account: r.signer, Target: args.Target, Amount: scale.NewU128(amount), Capacity: scale.NewU128(amount)})
	return nil
}

func (r *run) withdrawUnstaked() error {
	amount, err := msa.WithdrawUnstaked(r.c.State, r.signer)
	if err != nil {
		return err
	}
	emit(r, &extrinsic.StakeWithdrawn{Account: r.signer, Amount: scale.NewU128(amount)})
	return nil
}
