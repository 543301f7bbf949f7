package frequency

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
)

// authorAPI takes extrinsics.
type authorAPI struct{ c *connection }

func (api authorAPI) SubmitExtrinsic(ctx context.Context, sent hexutil.Bytes) (common.Hash, error) {
	body, _, err := api.c.submit(ctx, sent)
	return common.Hash(extrinsic.Hash(body)), err
}

func (api authorAPI) SubmitAndWatchExtrinsic(call context.Context, sent hexutil.Bytes) (rpc.ID, error) {
	// The subscription is taken first, so that nothing is sent for a caller who is told of a refusal.
	var body []byte
	var held *earlyExtrinsic
	var refused error
	id, err := api.c.subscribe(call, "author_extrinsicUpdate", func(ctx context.Context, notify jsonrpc.Notify) error {
		if refused != nil { // The call has ended, so its variables are set.
			return nil //nolint:nilerr // The call's own answer gave the refusal.
		}
		return api.c.watch(ctx, notify, body, held)
	})
	if err != nil {
		return "", err
	}
	body, held, refused = api.c.submit(call, sent)
	return id, refused
}

func (api authorAPI) UnwatchExtrinsic(id rpc.ID) bool { return api.c.unsubscribe(id) }

// submit offers an extrinsic to the network, or holds it if those with lower nonces have not all arrived.
func (c *connection) submit(ctx context.Context, sent []byte) (body []byte, held *earlyExtrinsic, err error) {
	body, framed := extrinsic.Body(sent)
	if !framed {
		return nil, nil, problem(codeBadFormat, "send a signed extrinsic of version 4, after its length")
	}
	x, err := extrinsic.Parse(body)
	if err != nil {
		return nil, nil, c.explain(codeBadFormat, err)
	}
	if c.refusesEmptyGrants && slices.ContainsFunc(x.Call.Flatten(), grantsNothing) {
		return nil, nil, c.refusalOf(fault.New(fault.InvalidDelegation, "the delegation lists no intent").
			Hint("code that sets schemaIds must connect to /v1; to grant nothing on purpose, connect to /v2"))
	}
	err = c.requireNew(body)
	if err == nil {
		_, err = c.Engine.Submit(ctx, body, false)
	}
	if isEarly(err) {
		held, err = c.hold(x.Signer.Account(), x.Nonce, body)
	} else if err == nil {
		c.early.wake(x.Signer.Account(), x.Nonce+1)
	}
	return body, held, c.refusalOf(err)
}

func grantsNothing(call extrinsic.Call) bool {
	switch args := call.Args().(type) {
	case *extrinsic.CreateSponsored:
		return len(args.Payload.Intents) == 0
	case *extrinsic.GrantDelegation:
		return len(args.Payload.Intents) == 0
	}
	return false
}

// requireNew refuses an extrinsic that is in a block, as Frequency does. The engine would give its first result.
func (s *Server) requireNew(body []byte) error {
	view := s.Ledger.View()
	defer view.Close()
	result, err := ledger.FindResult(view, extrinsic.Hash(body))
	if err != nil || result == nil {
		return err
	}
	return extrinsic.Stale.Mark(fault.New(fault.InvalidAccountNonce, "block %d holds this extrinsic", result.Height))
}

// invalidity has Substrate's words for why an extrinsic is invalid. Programs match them.
var invalidity = map[extrinsic.Validity]string{
	extrinsic.CannotPay:         "Inability to pay some fees (e.g. account balance too low)",
	extrinsic.Future:            "Transaction will be valid in the future",
	extrinsic.Stale:             "Transaction is outdated",
	extrinsic.BadProof:          "Transaction has a bad signature",
	extrinsic.AncientBirthBlock: "Transaction has an ancient birth block",
}

func (s *Server) refusalOf(err error) error {
	refusal := fault.As(err)
	switch {
	case refusal == nil || errors.Is(err, fault.Unavailable):
		return s.explain(codeInternal, err)
	case errors.Is(err, fault.Busy):
		return s.explain(codeFull, err)
	case errors.Is(err, fault.TransactionPending):
		return s.explain(codeNonceTaken, err)
	}
	validity := extrinsic.ValidityOf(refusal)
	if errors.Is(err, fault.IdentityInsufficientBalance) { // The mempool counts what waits already.
		validity = extrinsic.CannotPay
	}
	if validity == extrinsic.InvalidCall {
		return problem(codeInvalid, "Transaction call is not expected: "+jsonrpc.Explain(refusal))
	}
	return problem(codeInvalid, cmp.Or(invalidity[validity], string(validity)))
}

// watch tells what becomes of an extrinsic that has been taken.
func (c *connection) watch(ctx context.Context, notify jsonrpc.Notify, body []byte, held *earlyExtrinsic) error {
	if held != nil {
		if err := notify("future"); err != nil {
			return err
		}
		select {
		case <-held.done:
		case <-ctx.Done():
			return nil
		}
		if held.end != admitted {
			return notify(held.end)
		}
	}
	if err := notify(admitted); err != nil {
		return err
	}
	result, err := c.Engine.Result(ctx, sha256.Sum256(body), true)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case fault.As(err) != nil:
		return notify(invalid)
	case err != nil:
		return c.explain(codeInternal, err)
	}
	// A client signs its next extrinsic with the nonce that its subscription last gave it.
	if err := c.flushWatches(result.Height); err != nil {
		return err
	}
	if err := notify(map[string]common.Hash{"inBlock": c.blockHash(result.Height)}); err != nil {
		return err
	}
	if err := c.awaitReading(ctx, result.Height); err != nil {
		return err
	}
	return notify(map[string]common.Hash{"finalized": c.blockHash(result.Height)})
}
