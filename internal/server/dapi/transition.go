package dapi

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"time"

	"connectrpc.com/connect"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
)

// blockWait is how long a call waits for a block, within the ten seconds that Dash's clients give it.
const blockWait = 5 * time.Second

// resultWait bounds the wait call. A test shortens it.
var resultWait = 60 * time.Second

func (s *server) transitionMethods() {
	unary(s, "broadcastStateTransition", s.broadcast)
	unary(s, "waitForStateTransitionResult", s.wait)
}

// broadcast waits a moment for the block, so that a client that cannot use the wait call still reads its own writes.
// As in Dash, it reports only what kept the transition out of a block.
func (s *server) broadcast(ctx context.Context, in *pb.Blob) (*pb.Empty, error) {
	ctx, cancel := context.WithTimeout(ctx, blockWait)
	defer cancel()
	before, _ := s.Ledger.Last()
	result, err := s.Engine.Submit(ctx, in.Value, true)
	switch hash := txn.Hash(sha256.Sum256(in.Value)); {
	case errors.Is(err, fault.OutcomeUnknown):
	case err != nil:
		return nil, s.writeError(err)
	case result.Hash != hash:
		s.twins.Add(hash, result.Hash)
	case result.Height <= before.Height:
		return nil, connect.NewError(connect.CodeAlreadyExists, errors.New("the transition is in a block already; the wait call gives its result"))
	}
	return &pb.Empty{}, nil
}

func (s *server) wait(ctx context.Context, call *pb.Call) (*pb.Answer, error) {
	in, err := unwrapV0[pb.WaitQuery](call)
	if err != nil {
		return nil, err
	}
	if len(in.Hash) != sha256.Size {
		return nil, fault.New(fault.InvalidInput, "a hash has %d bytes, not %d", sha256.Size, len(in.Hash)).Hint("give the SHA-256 of the transition")
	}
	hash := txn.Hash(in.Hash)
	if twin, known := s.twins.Get(hash); known {
		hash = twin
	}
	ctx, cancel := context.WithTimeout(ctx, resultWait)
	defer cancel()
	result, err := s.Engine.Result(ctx, hash, true)
	if err == nil {
		err = result.Err()
	}
	metadata := s.metadata(s.Ledger.Head().Height)
	if refusal := fault.As(err); refusal != nil && refusal.Code != fault.OutcomeUnknown {
		return asMessage(failureOf(refusal), metadata)
	} else if err != nil {
		return nil, err
	}
	done := &pb.Result{Metadata: metadata}
	if in.Prove {
		done, err = s.prove(prover{lay: s.outcomeOf(result)}, nil)
	}
	if fault.As(err) != nil {
		// The transition succeeded, and a client that asks for a proof and never reads it must still hear so.
		done, err = &pb.Result{Proof: []byte{}, Metadata: metadata}, nil
	}
	return &pb.Answer{Version: &pb.Answer_V0{V0: done}}, err
}

// status fills in every part, if only with nothing, because Dash's client reads them all.
func (s *server) status(context.Context, *pb.Call) (*pb.StatusAnswer, error) {
	view := s.Ledger.View()
	defer view.Close()
	oldest, err := ledger.OldestBlock(view)
	if err != nil {
		return nil, err
	}
	nodeID, err := hex.DecodeString(s.Engine.NodeID())
	last, _ := s.Ledger.Last()
	params := &s.Ledger.Genesis.Params
	return &pb.StatusAnswer{V0: &pb.Status{
		Version: &pb.Status_Version{
			Software: &pb.Status_Software{Dapi: "freehold " + s.Version},
			Protocol: &pb.Status_Protocol{Tenderdash: &pb.Empty{}, Drive: &pb.Status_Drive{Latest: bincode.Protocol, Current: bincode.Protocol, NextEpoch: bincode.Protocol}},
		},
		NodeId: &pb.Blob{Value: nodeID},
		Chain: &pb.Status_Chain{
			CatchingUp: s.Engine.Syncing(), BlockHash: last.Hash[:], AppHash: last.Root[:], Height: last.Height, EarliestHeight: oldest, CoreHeight: last.CoreHeight,
		},
		Network:   &pb.Status_Network{ChainId: params.ChainID, Peers: uint32(s.Engine.Peers()), Listening: true},
		StateSync: &pb.Empty{},
		Time:      &pb.Status_Time{LocalSeconds: uint64(time.Now().Unix()), BlockMs: last.Time, GenesisMs: params.GenesisTime, Epoch: new(s.epoch(last.Time))},
	}}, err
}
