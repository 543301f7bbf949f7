package dispatch

import (
	"fmt"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/unicode15"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// run is one extrinsic while it runs.
type run struct {
	c *txn.Context
	// signer is the account of key, which made signature.
	signer    extrinsic.AccountID
	key       dash.Key
	signature extrinsic.Signature
	events    []extrinsic.Event
}

func emit[Fields any](r *run, event *Fields) { r.events = append(r.events, extrinsic.NewEvent(event)) }

// attempt makes a call, or else leaves no trace of it and returns why.
func (r *run) attempt(call extrinsic.Call) (*fault.Error, error) {
	before := r.events
	err := r.c.Attempt(func() error { return r.call(call) })
	failure := fault.As(err)
	if failure == nil {
		return nil, err
	}
	r.events = before
	// What %q escapes depends on the Go version, and every node should store the same text.
	failure.Message = unicode15.EscapeUnassigned(failure.Message)
	return failure, nil
}

func (r *run) call(call extrinsic.Call) error {
	switch args := call.Args().(type) {
	case *extrinsic.Batch:
		return r.batch(args.Calls)
	case *extrinsic.BatchAll:
		return r.batchAll(args.Calls)
	case *extrinsic.ForceBatch:
		return r.forceBatch(args.Calls)
	case *extrinsic.PayWithCapacity:
		return r.call(args.Call)
	case *extrinsic.PayWithCapacityBatchAll:
		if len(args.Calls) > MaxCapacityBatch {
			return extrinsic.BatchTooLong.Refusal()
		}
		return r.batchAll(args.Calls)

	case *extrinsic.TransferAllowDeath:
		return r.transfer(args.Dest.Account(), args.Value.Capped(), false)
	case *extrinsic.TransferKeepAlive:
		return r.transfer(args.Dest.Account(), args.Value.Capped(), true)
	case *extrinsic.TransferAll:
		return r.transferAll(args)
	case *extrinsic.Stake:
		return r.stake(args)
	case *extrinsic.Unstake:
		return r.unstake(args)
	case *extrinsic.WithdrawUnstaked:
		return r.withdrawUnstaked()

	case *extrinsic.Create:
		_, err := r.create(r.signer, r.key, r.signature, 0)
		return err
	case *extrinsic.CreateSponsored:
		return r.createSponsored(args)
	case *extrinsic.CreateProvider:
		return r.createProvider(args.Name)
	case *extrinsic.ProposeProvider:
		return r.createProvider(args.Name)
	case *extrinsic.GrantDelegation:
		return r.grantDelegation(args)
	case *extrinsic.RevokeByDelegator:
		return r.revoke(func(signer dsnp.UserID) (_, _ dsnp.UserID) { return signer, dsnp.UserID(args.Provider) })
	case *extrinsic.RevokeByProvider:
		return r.revoke(func(signer dsnp.UserID) (_, _ dsnp.UserID) { return dsnp.UserID(args.Delegator), signer })
	case *extrinsic.AddKey:
		return r.addKey(args)
	case *extrinsic.DeleteKey:
		return r.deleteKey(args.Key)
	case *extrinsic.RetireMsa:
		return r.retire()
	case *extrinsic.AddCommitment:
		return r.addCommitment(args)

	case *extrinsic.AddIPFSMessage:
		return r.publishBatch(args)
	case *extrinsic.AddOnchainMessage:
		return refuseOnchain(args.Schema)
	case *extrinsic.ApplyItemActions:
		return r.asWriter(args.Owner, itemEdit{args.Schema, args.TargetHash, args.Actions}.apply)
	case *extrinsic.UpsertPage:
		return r.asWriter(args.Owner, pageEdit{args.Schema, args.Page, args.TargetHash, args.Data, false}.apply)
	case *extrinsic.DeletePage:
		return r.asWriter(args.Owner, pageEdit{args.Schema, args.Page, args.TargetHash, nil, true}.apply)
	case *extrinsic.ApplyItemActionsSigned:
		p := args.Payload
		return r.asOwner(proof{args.Key, args.Proof, p}, itemEdit{p.Schema, p.TargetHash, p.Actions}.apply)
	case *extrinsic.UpsertPageSigned:
		p := args.Payload
		return r.asOwner(proof{args.Key, args.Proof, p}, pageEdit{p.Schema, p.Page, p.TargetHash, p.Data, false}.apply)
	case *extrinsic.DeletePageSigned:
		p := args.Payload
		return r.asOwner(proof{args.Key, args.Proof, p}, pageEdit{p.Schema, p.Page, p.TargetHash, nil, true}.apply)

	case *extrinsic.ClaimHandle:
		return r.claimHandle(args, false)
	case *extrinsic.ChangeHandle:
		return r.claimHandle((*extrinsic.ClaimHandle)(args), true)
	case *extrinsic.RetireHandle:
		return r.retireOwnHandle()
	}
	return fmt.Errorf("%s is declared, and has no rule", call.Name())
}

func (r *run) batchAll(calls []extrinsic.Call) error {
	for i, call := range calls {
		if err := r.call(call); err != nil {
			return fault.At(err, fmt.Sprintf("/calls/%d", i))
		}
		emit(r, &extrinsic.ItemCompleted{})
	}
	emit(r, &extrinsic.BatchCompleted{})
	return nil
}

func (r *run) batch(calls []extrinsic.Call) error {
	for i, call := range calls {
		failure, err := r.attempt(call)
		if err != nil {
			return err
		}
		if failure != nil {
			emit(r, &extrinsic.BatchInterrupted{Index: uint32(i), Error: extrinsic.DispatchErrorOf(failure)})
			return nil
		}
		emit(r, &extrinsic.ItemCompleted{})
	}
	emit(r, &extrinsic.BatchCompleted{})
	return nil
}

func (r *run) forceBatch(calls []extrinsic.Call) error {
	last := extrinsic.NewEvent(&extrinsic.BatchCompleted{})
	for _, call := range calls {
		failure, err := r.attempt(call)
		switch {
		case err != nil:
			return err
		case failure == nil:
			emit(r, &extrinsic.ItemCompleted{})
		default:
			emit(r, &extrinsic.ItemFailed{Error: extrinsic.DispatchErrorOf(failure)})
			last = extrinsic.NewEvent(&extrinsic.BatchCompletedWithErrors{})
		}
	}
	r.events = append(r.events, last)
	return nil
}

// native applies a native operation as if an identity had signed it. The caller has checked that it agreed.
func (r *run) native(signer dash.Identifier, op txn.Op) error {
	return r.as(signer, op, op.Apply)
}

// as runs a native rule with another signer and operation in the context's transaction.
func (r *run) as(signer dash.Identifier, op txn.Op, rule func(*txn.Context) error) error {
	outer := r.c.Tx
	defer func() { r.c.Tx = outer }()
	r.c.Tx = &txn.Tx{Op: op, Encoding: txn.SCALE, Signer: signer, Hash: outer.Hash}
	return rule(r.c)
}

// errorNames gives the module errors that a native rule's refusals become. The empty code stands for the rest.
type errorNames map[fault.Code]extrinsic.Error

func (names errorNames) translate(err error) error {
	refusal := fault.As(err)
	if refusal == nil {
		return err
	}
	for _, code := range []fault.Code{refusal.Code, ""} {
		if e, named := names[code]; named {
			return e.Because(refusal)
		}
	}
	return err
}
