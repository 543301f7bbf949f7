// Package extrinsic is Frequency's formats: signed extrinsics, and the calls, payloads, events and errors
// that Freehold has. Each is declared once, for the codec and the metadata alike. Package dispatch runs them.
package extrinsic

import (
	"errors"
	"reflect"
	"slices"

	"golang.org/x/crypto/blake2b"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/txn"
)

// The versions that every extrinsic signs, whichever names its sender knows. They are those of Frequency 2.0.1.
const (
	SpecVersion uint32 = 189
	TxVersion   uint32 = 1
)

// signedV4 is the first byte of a signed extrinsic of version 4.
const signedV4 = 0x84

var callType = reflect.TypeFor[Call]()

// Extrinsic is a signed call.
type Extrinsic struct {
	Signer    Address    `json:"signer"`
	Signature Signature  `json:"signature"`
	Era       Era        `json:"era,omitzero"`
	Nonce     uint32     `json:"nonce"`
	Tip       scale.U128 `json:"tip"`
	Call      Call       `json:"call"`
}

// The parts of an extrinsic before and after its era.
type (
	head struct {
		Version   uint8
		Signer    Address
		Signature Signature
	}
	extras struct {
		Nonce uint32     `scale:"compact"`
		Tip   scale.U128 `scale:"compact"`
		// ChecksMetadata is the mode of CheckMetadataHash.
		ChecksMetadata bool
	}
)

// Clients put an extrinsic's length before it, and the first byte of a length could start any other encoding.
// So the ledger takes only the body, whose first byte starts none.

// IsBody reports whether raw starts like an extrinsic without its length.
func IsBody(raw []byte) bool { return len(raw) > 0 && raw[0] == signedV4 }

// Body takes the length off an extrinsic as a client sends it. It fails unless that is right, and a signed extrinsic follows.
func Body(sent []byte) (body []byte, ok bool) {
	length, body, err := scale.CutCompact(sent)
	return body, err == nil && length == uint64(len(body)) && IsBody(body)
}

// WithLength undoes Body.
func WithLength(body []byte) []byte { return scale.Encode(body) }

// Hash is Frequency's hash of an extrinsic, by its body.
func Hash(body []byte) txn.Hash { return blake2b.Sum256(WithLength(body)) }

// Parse reads a body. Every error is a refusal.
func Parse(body []byte) (*Extrinsic, error) {
	if err := txn.CheckSize(body, txn.MaxSize); err != nil {
		return nil, err
	}
	x, err := parse(body)
	if err != nil {
		return nil, fault.New(fault.SerializedObjectParsing, "the extrinsic cannot be read: %v", err).
			Hint("send a signed extrinsic of version 4, made with this node's metadata; docs/frequency.md lists the calls")
	}
	return x, nil
}

func parse(body []byte) (*Extrinsic, error) {
	if !IsBody(body) {
		return nil, errors.New("it is not signed, or not of version 4")
	}
	h, rest, err := scale.Cut[head](body)
	if err != nil {
		return nil, err
	}
	era, rest, ok := cutEra(rest)
	if !ok {
		return nil, errors.New("its era is malformed")
	}
	extra, rest, err := scale.Cut[extras](rest)
	if err != nil {
		return nil, err
	}
	if extra.ChecksMetadata {
		return nil, errors.New("it signs a hash of the metadata, which the ledger does not have")
	}
	call, err := scale.Decode[Call](rest)
	return &Extrinsic{h.Signer, h.Signature, era, extra.Nonce, extra.Tip, call}, err
}

func (x *Extrinsic) appendExtras(out []byte) []byte {
	return scale.Append(x.Era.append(out), extras{Nonce: x.Nonce, Tip: x.Tip})
}

// Encode writes the body.
func (x *Extrinsic) Encode() []byte {
	return scale.Append(x.appendExtras(scale.Encode(head{signedV4, x.Signer, x.Signature})), x.Call)
}

// Signable is what the signer signs, given the hashes of the first block and of the era's.
func (x *Extrinsic) Signable(genesis, birth txn.Hash) []byte {
	const noMetadataHash, longestUnhashed = 0, 256
	signable := slices.Concat(x.appendExtras(scale.Encode(x.Call)),
		scale.Encode([2]uint32{SpecVersion, TxVersion}), genesis[:], birth[:], []byte{noMetadataHash})
	if len(signable) <= longestUnhashed {
		return signable
	}
	hash := blake2b.Sum256(signable)
	return hash[:]
}

// SignedBy returns the signer's key, if that signed for this network and for the era that began at birth.
func (x *Extrinsic) SignedBy(verify Verifier, p *txn.Params, birth uint64) (dash.Key, bool) {
	genesis := txn.BlockName(p, 0)
	if x.Era.Period == 0 {
		return x.signedOver(verify, genesis, genesis)
	}
	return x.signedOver(verify, genesis, HeaderHash(p, birth), txn.BlockName(p, birth))
}

// signedOver is SignedBy for the first block's hash, and those that the era's first block goes by.
func (x *Extrinsic) signedOver(verify Verifier, genesis txn.Hash, birth ...txn.Hash) (dash.Key, bool) {
	messages := make([][]byte, len(birth))
	for i, hash := range birth {
		messages[i] = x.Signable(genesis, hash)
	}
	return x.Signature.signer(verify, x.Signer.Account(), messages...)
}
