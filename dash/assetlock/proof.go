package assetlock

import (
	"encoding/hex"
	"encoding/json"

	"github.com/freehold-net/freehold/fault"
)

// ProofType says which fields of a Proof are in use.
type ProofType uint8

// The two kinds of proof.
const (
	Instant ProofType = 0
	Chain   ProofType = 1
)

// Proof shows that an asset lock is final. Make one with InstantProof or ChainProof.
type Proof struct {
	Type ProofType `json:"type"`

	InstantLock []byte  `json:"instantLock,omitempty"`
	Transaction []byte  `json:"transaction,omitempty"`
	OutputIndex *uint32 `json:"outputIndex,omitempty"`

	CoreChainLockedHeight uint32 `json:"coreChainLockedHeight,omitempty"`
	// RawOutPoint is the txid in display order, then the index as four little-endian bytes.
	RawOutPoint []byte `json:"outPoint,omitempty"`
}

// InstantProof proves an output by the InstantSend lock of its transaction.
func InstantProof(lock, transaction []byte, outputIndex uint32) Proof {
	return Proof{Type: Instant, InstantLock: lock, Transaction: transaction, OutputIndex: &outputIndex}
}

// ChainProof proves an output by a chain-locked height at or above its block.
func ChainProof(height uint32, output OutPoint) Proof {
	return Proof{Type: Chain, CoreChainLockedHeight: height, RawOutPoint: output.displayBytes()}
}

// OutPoint checks that the proof has exactly the fields of its type, and returns the output that it names.
func (p Proof) OutPoint() (OutPoint, error) {
	switch {
	case p.Type == Instant && p.OutputIndex != nil && p.CoreChainLockedHeight == 0 && p.RawOutPoint == nil:
		output, err := ReadOutput(p.Transaction, *p.OutputIndex)
		return output.OutPoint, err
	case p.Type == Chain && p.CoreChainLockedHeight > 0 && len(p.RawOutPoint) == 36 &&
		p.InstantLock == nil && p.Transaction == nil && p.OutputIndex == nil:
		r := reader{rest: p.RawOutPoint}
		return OutPoint{r.hash().reversed(), r.uint32()}, nil
	}
	return OutPoint{}, fault.New(fault.JSONSchema, "the asset lock proof does not have the fields of its type").
		Hint("type 0 has instantLock, transaction and outputIndex; type 1 has coreChainLockedHeight and a 36-byte outPoint")
}

// proofJSON spells the transaction in hexadecimal, as the specification does.
type proofJSON struct {
	*plainProof
	Transaction string `json:"transaction,omitempty"`
}

type plainProof Proof

// MarshalJSON writes the specification's form.
func (p Proof) MarshalJSON() ([]byte, error) {
	return json.Marshal(proofJSON{(*plainProof)(&p), hex.EncodeToString(p.Transaction)})
}

// UnmarshalJSON reads the specification's form.
func (p *Proof) UnmarshalJSON(data []byte) error {
	form := proofJSON{plainProof: (*plainProof)(p)}
	err := json.Unmarshal(data, &form)
	if err == nil && form.Transaction != "" {
		p.Transaction, err = hex.DecodeString(form.Transaction)
	}
	return err
}
