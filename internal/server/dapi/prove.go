package dapi

import (
	"encoding/binary"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// The keys of the root of Dash's tree.
var (
	sharedKeysTree = []byte{8}
	tokensTree     = []byte{16}
	uniqueKeysTree = []byte{24}
	identitiesTree = []byte{32}
	epochsTree     = []byte{48}
	contractsTree  = []byte{64}
	groupsTree     = []byte{88}
	balancesTree   = []byte{96}
	totalsTree     = []byte{104}
	votesTree      = []byte{112}
)

// prover answers a call with a proof.
type prover struct {
	// field is the number of the request's field that asks for a proof.
	field protowire.Number
	// lay puts the answer to a request where Dash's verifier will look for it.
	lay layer
	// shape is set for a call whose answer is not of the usual form.
	shape func(*grove.Tree, *pb.Proof, *pb.Metadata) (*pb.Result, error)
}

type layer func(r state.Reader, request []byte, root *grove.Tree) error

func (s *server) listProvers() map[string]prover {
	return map[string]prover{
		"getIdentity":                         {2, forID(layIdentity), nil},
		"getIdentityByPublicKeyHash":          {2, forRequest(layKeyOwner), nil},
		"getIdentityByNonUniquePublicKeyHash": {3, forRequest(layHashHolder), asDoubleProof},
		"getIdentityNonce":                    {2, forID(layNonce), nil},
		"getIdentityContractNonce":            {3, forRequest(layContractNonce), nil},
		"getIdentityBalance":                  {2, forID(layBalance), nil},
		"getIdentityBalanceAndRevision":       {2, forID(layBalanceAndRevision), nil},
		"getIdentitiesBalances":               {2, forIDs(layBalance), nil},
		"getIdentityKeys":                     {5, forRequest(layKeys), nil},
		"getIdentitiesContractKeys":           {5, forRequest(layBoundKeys), nil},

		"getDataContract":        {2, forID(layContract), nil},
		"getDataContracts":       {2, forIDs(layContract), nil},
		"getDataContractHistory": {5, forRequest(layContractHistory), nil},
		"getDocumentHistory":     {7, forRequest(layDocumentHistory), nil},

		"getIdentityTokenBalances":           {3, holdingLayer(layTokenBalance).ofHolder(), nil},
		"getIdentitiesTokenBalances":         {3, holdingLayer(layTokenBalance).ofToken(), nil},
		"getIdentityTokenInfos":              {3, holdingLayer(layFreeze).ofHolder(), nil},
		"getIdentitiesTokenInfos":            {3, holdingLayer(layFreeze).ofToken(), nil},
		"getTokenStatuses":                   {2, forIDs(layPause), nil},
		"getTokenDirectPurchasePrices":       {2, forIDs(layPrices), nil},
		"getTokenContractInfo":               {2, forID(layTokenContract), nil},
		"getTokenTotalSupply":                {2, forID(laySupply), nil},
		"getTokenPreProgrammedDistributions": {4, forRequest(layReleases), nil},

		"getGroupInfo":          {3, forRequest(layGroup), asGroupProof},
		"getGroupInfos":         {4, forRequest(layGroups), asGroupProof},
		"getGroupActions":       {6, forRequest(layActions), nil},
		"getGroupActionSigners": {5, forRequest(laySigners), nil},

		"getContestedResources":                 {9, forRequest(layContestedValues), nil},
		"getContestedResourceVoteState":         {9, forRequest(s.layPoll), nil},
		"getContestedResourceVotersForIdentity": {9, forRequest(layVoters), nil},
		"getVotePollsByEndDate":                 {6, forRequest(layEndings), nil},

		"getEpochsInfo":             {4, forRequest(s.layEpochs), nil},
		"getTotalCreditsInPlatform": {1, layTotalCredits, nil},
	}
}

// asked reports whether a request asks for a proof. One that cannot be read is left to the plain call to refuse.
func (p prover) asked(request []byte) (asked bool) {
	for len(request) > 0 {
		field, kind, size := protowire.ConsumeField(request)
		if size < 0 {
			return false
		}
		if field == p.field && kind == protowire.VarintType {
			flag, _ := protowire.ConsumeVarint(request[protowire.SizeTag(field):])
			asked = flag != 0
		}
		request = request[size:]
	}
	return asked
}

func forRequest[T any, P message[T]](lay func(state.Reader, P, *grove.Tree) error) layer {
	return func(r state.Reader, request []byte, root *grove.Tree) error {
		in, err := unwrap[T, P](request)
		if err != nil {
			return err
		}
		return lay(r, in, root)
	}
}

// idLayer lays out what is known under one identifier, or that nothing is.
type idLayer func(state.Reader, dash.Identifier, *grove.Tree) error

func forID(lay idLayer) layer {
	return forRequest(func(r state.Reader, in *pb.Blob, root *grove.Tree) error {
		return lay.each(r, [][]byte{in.Value}, root)
	})
}

func forIDs(lay idLayer) layer {
	return forRequest(func(r state.Reader, in *pb.Blobs, root *grove.Tree) error { return lay.each(r, in.Values, root) })
}

func (lay idLayer) each(r state.Reader, raws [][]byte, root *grove.Tree) error {
	if len(raws) == 0 {
		return fault.New(fault.InvalidInput, "the call names no identifier, so there is nothing to prove").Hint("name at least one")
	}
	ids, err := identifiers(raws)
	for i := 0; i < len(ids) && err == nil; i++ {
		err = lay(r, ids[i], root)
	}
	return err
}

// absentIf says that a key is absent if err is that of something missing, and returns any other error.
func absentIf(err error, t *grove.Tree, key []byte) error {
	if !missing(err) {
		return err
	}
	t.Absent(key)
	return nil
}

// prove lays out an answer from the last block, and signs it.
func (s *server) prove(p prover, request []byte) (*pb.Result, error) {
	root, metadata, err := query(s, request, func(r state.Reader, request []byte) (*grove.Tree, error) {
		root := new(grove.Tree)
		return root, p.lay(r, request, root)
	})
	if err != nil {
		return nil, err
	}
	tree, rootHash := root.Proof()
	last, _ := s.Ledger.Last()
	proof, err := s.ProofKey.sign(rootHash, last.Hash[:], metadata)
	if err != nil {
		return nil, err
	}
	proof.Tree = tree
	if p.shape != nil {
		return p.shape(root, proof, metadata)
	}
	data, err := proto.Marshal(proof)
	return &pb.Result{Proof: data, Metadata: metadata}, err
}

// proved answers a call of version 0. A proof has the same place in every kind of answer.
func proved[Out any](s *server, p prover, request []byte) (*Out, error) {
	result, err := s.prove(p, request)
	if err != nil {
		return nil, err
	}
	out := new(Out)
	switch answer := any(out).(type) {
	case *pb.Answer:
		answer.Version = &pb.Answer_V0{V0: result}
	case *pb.NumberAnswer:
		answer.V0 = &pb.NumberAnswer_Number{Proof: result.Proof, Metadata: result.Metadata}
	}
	return out, nil
}

func asGroupProof(_ *grove.Tree, proof *pb.Proof, metadata *pb.Metadata) (*pb.Result, error) {
	data, err := proto.Marshal(proof)
	return &pb.Result{Proof: data, GroupMetadata: metadata}, err
}

// asDoubleProof shows one tree twice: the part that leads to an identity's id, and the part that holds the identity.
func asDoubleProof(root *grove.Tree, proof *pb.Proof, metadata *pb.Metadata) (*pb.Result, error) {
	double := &pb.DoubleProof{OfId: proof}
	proof.Tree, _ = root.Proof(sharedKeysTree)
	if root.Has(identitiesTree) {
		double.IdentityTree, _ = root.Proof(identitiesTree, balancesTree)
	}
	data, err := proto.Marshal(double)
	return &pb.Result{Proof: data, Metadata: metadata}, err
}

// timeKey is a time as most of Dash's trees sort it: with its first bit flipped, as if it could be negative.
func timeKey(ms uint64) []byte { return binary.BigEndian.AppendUint64(nil, ms^1<<63) }

// startingAt asks for every key from a start, which may be nil.
func startingAt(from *pb.Start, descending bool) (grove.Query, error) {
	all := grove.Everything(descending)
	if from == nil {
		return all, nil
	}
	_, err := identifier(from.Value)
	if err != nil {
		return all, err
	}
	return all.StartingAt(from.Value, from.Included), nil
}

func noOffset(offset uint32) error {
	if offset > 0 {
		return fault.New(fault.InvalidQuery, "a client cannot check a proof of a query that has an offset").Hint("page with a start instead")
	}
	return nil
}
