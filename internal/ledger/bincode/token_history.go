package bincode

import (
	"encoding/binary"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/internal/ledger/tokens"
)

// TokenHistory is the id of the contract in which Dash keeps the history of tokens as documents. Its clients have it built in.
var TokenHistory = dash.Identifier{
	45, 67, 89, 21, 34, 216, 145, 78, 156, 243, 17, 58, 202, 190, 13, 92, 61, 40, 122, 201, 84, 99, 187, 110, 233, 128, 63, 48, 172, 29, 210, 108,
}

// HistoryEntry is the document that Dash would make for an action on a token.
type HistoryEntry struct {
	Step   Step
	Signer dash.Identifier
	Token  tokens.Token
}

var historyTypes = [...]string{
	burn: "burn", mint: "mint", transfer: "transfer", freeze: "freeze", unfreeze: "unfreeze", destroyFrozen: "destroyFrozenFunds",
	claim: "claim", emergency: "emergencyAction", configure: "configUpdate", purchase: "directPurchase", setPrice: "directPricing",
}

func (h HistoryEntry) kind() uint8 { return variantOf(&h.Step.Token.Action) }

// Type is the document's type.
func (h HistoryEntry) Type() string { return historyTypes[h.kind()] }

// Kept reports whether the token keeps such entries.
func (h HistoryEntry) Kept() bool {
	keeps := h.Token.Config.KeepsHistory
	kept, optional := map[uint8]bool{
		burn: keeps.Burning, mint: keeps.Minting, transfer: keeps.Transfer, freeze: keeps.Freezing, unfreeze: keeps.Freezing,
		purchase: keeps.DirectPurchase, setPrice: keeps.DirectPricing,
	}[h.kind()]
	return kept || !optional
}

// ID is the document's id.
func (h HistoryEntry) ID() dash.Identifier {
	return dash.Identifier(dash.DoubleHash(h.Token.ID[:], h.Signer[:], []byte("history_"+h.Type()), binary.BigEndian.AppendUint64(nil, h.Step.Nonce)))
}

// Encode writes the document, given the event that the action caused.
func (h HistoryEntry) Encode(e tokens.Event) []byte {
	return write(func(c *coder) {
		s := stored{coder: c}
		c.varint(uint64(WithCreator))
		identifier(c, new(h.ID()))
		identifier(c, &h.Signer)
		c.bigEndian(1<<contract.CreatedAt|1<<contract.CreatedAtBlockHeight, 2)
		c.bigEndian(e.Time, 8)
		c.bigEndian(e.Height, 8)
		identifier(c, &h.Token.ID)
		if h.kind() == transfer {
			h.transfer(s, e)
			return
		}
		h.fields(s, e)
		if h.kind() != purchase {
			h.note(s, e)
		}
	})
}

func (h HistoryEntry) note(s stored, e tokens.Event) {
	if s.flag(e.Note != "" || h.Step.Token.PublicNote != nil) {
		s.prefixed([]byte(e.Note))
	}
}

func (h HistoryEntry) fields(s stored, e tokens.Event) {
	switch a := h.Step.Token.Action; h.kind() {
	case burn, mint, destroyFrozen:
		identifier(s.coder, &e.Holder)
		s.bigEndian(e.Amount, 8)
	case freeze, unfreeze:
		identifier(s.coder, &e.Holder)
	case claim:
		perpetual := a.Claim.Distribution == tokens.Perpetual
		s.bigEndian(claimantKind(h.Token.Config.Perpetual, perpetual), 1)
		identifier(s.coder, &e.Holder)
		s.flag(perpetual)
		s.bigEndian(e.Amount, 8)
	case emergency:
		s.flag(!a.Emergency.Pause)
	case configure:
		s.bigEndian(uint64(a.Configure.Change.Item), 8)
		s.prefixed(EncodeChange(a.Configure.Change))
	case purchase:
		s.bigEndian(e.Amount, 8)
		s.bigEndian(e.Cost, 8)
	case setPrice:
		if prices := h.Step.Token.encodePrices(a.SetPrice.Prices); s.flag(prices != nil) {
			s.prefixed(prices)
		}
	}
}

func claimantKind(p *token.Perpetual, perpetual bool) uint64 {
	const owner, identity, validator = 0, 1, 2
	switch {
	case !perpetual || p == nil || p.Recipient == token.ToIdentity:
		return identity
	case p.Recipient == token.ToContractOwner:
		return owner
	}
	return validator
}

func (h HistoryEntry) transfer(s stored, e tokens.Event) {
	s.bigEndian(e.Amount, 8)
	identifier(s.coder, &e.Holder)
	private, shared := h.Step.Token.Action.Transfer.PrivateNote, h.Step.Token.Action.Transfer.SharedNote
	var sharedKeys, privateKeys [2]*uint32
	if s.flag(private != nil) {
		s.prefixed(private.Data)
		privateKeys = [2]*uint32{&private.RootKey, &private.DerivationKey}
	}
	if s.flag(shared != nil) {
		s.prefixed(shared.Data)
		sharedKeys = [2]*uint32{&shared.SenderKey, &shared.RecipientKey}
	}
	h.note(s, e)
	for _, key := range append(sharedKeys[:], privateKeys[:]...) {
		if s.flag(key != nil) {
			s.bigEndian(uint64(*key), 8)
		}
	}
}
