package frequency

import (
	"encoding/json"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// nativeEvents tells of a native transaction's record as Frequency would, so that an indexer sees every user's changes.
func nativeEvents(r state.Reader, record txn.Record) ([]extrinsic.Event, error) {
	switch record.Type {
	case social.IdentifierCreated:
		return translate(record, func(d social.IdentifierCreation) []extrinsic.Event {
			account, _ := accountOf(d.ControlKey) // A user whose key has no account is still news.
			return one(&extrinsic.MsaCreated{Msa: uint64(d.User), Key: account})
		})
	case social.IdentifierRetired:
		return translate(record, func(d social.IdentifierRetirement) []extrinsic.Event {
			return one(&extrinsic.MsaRetired{Msa: uint64(d.User)})
		})
	case social.ControlKeyAdded, social.ControlKeyRemoved:
		return translate(record, func(d social.ControlKeyChange) []extrinsic.Event {
			return keyEvents(d, record.Type == social.ControlKeyAdded)
		})
	case social.DelegationDefined:
		return translate(record, func(d social.DelegationChange) []extrinsic.Event {
			return one(&extrinsic.DelegationGranted{Provider: uint64(d.Delegate), Delegator: uint64(d.User)})
		})
	case social.DelegationRevoked:
		return revocationEvents(r, record)
	case social.AnnouncementPublished, social.BatchPublished:
		return one(&extrinsic.MessagesInBlock{}), nil
	case social.UserDataReplaced:
		return translate(record, pageEvents)
	case msa.Funded:
		return translate(record, func(d msa.Fund) []extrinsic.Event { return one(new(deposit(d))) })
	case msa.Withdrawn:
		return translate(record, func(d msa.Fund) []extrinsic.Event { return one(new(extrinsic.Withdraw(deposit(d)))) })
	}
	return nil, nil
}

func translate[Data any](record txn.Record, events func(Data) []extrinsic.Event) ([]extrinsic.Event, error) {
	var data Data
	if err := json.Unmarshal(record.Data, &data); err != nil {
		return nil, err
	}
	return events(data), nil
}

func one[Fields any](fields *Fields) []extrinsic.Event {
	return []extrinsic.Event{extrinsic.NewEvent(fields)}
}

func deposit(d msa.Fund) extrinsic.Deposit {
	return extrinsic.Deposit{Who: d.Account, Amount: scale.NewU128(d.Amount / msa.CreditsPerPlanck)}
}

var keyTypes = map[dsnp.KeyCodec]dash.KeyType{dsnp.Secp256k1: dash.Secp256k1, dsnp.Ed25519: dash.Ed25519, dsnp.Sr25519: dash.Sr25519}

func accountOf(key dsnp.PublicKey) (extrinsic.AccountID, bool) {
	t, signs := keyTypes[key.Codec]
	if !signs {
		return extrinsic.AccountID{}, false
	}
	return extrinsic.AccountOf(dash.Key{Type: t, Data: key.Data})
}

func keyEvents(d social.ControlKeyChange, added bool) []extrinsic.Event {
	account, found := accountOf(d.Key)
	switch {
	case !found:
		return nil
	case added:
		return one(&extrinsic.PublicKeyAdded{Msa: uint64(d.User), Key: account})
	}
	return one(&extrinsic.PublicKeyDeleted{Key: account})
}

// revocationEvents tells a delegation that ended from one that kept some permissions.
func revocationEvents(r state.Reader, record txn.Record) ([]extrinsic.Event, error) {
	var d social.DelegationChange
	if err := json.Unmarshal(record.Data, &d); err != nil {
		return nil, err
	}
	ended := extrinsic.DelegationRevoked{Provider: uint64(d.Delegate), Delegator: uint64(d.User)}
	for page := (state.Page{}); ; {
		periods, err := social.Periods(r, d.User, d.Delegate, page)
		if err != nil {
			return nil, err
		}
		// The newest come first, and the first that had begun by the block is how that left the pair.
		for _, period := range periods.Items {
			if period.From > record.Height {
				continue
			}
			if period.Until != record.Height {
				return one(new(extrinsic.DelegationUpdated(ended))), nil
			}
			return one(&ended), nil
		}
		page.Cursor = periods.Next
		if page.Cursor == "" {
			return one(&ended), nil
		}
	}
}

// pageEvents has one event for each list that changed. The record names neither pages nor their earlier
// hashes, and a list in the specification's form has none, so those fields are 0.
func pageEvents(d social.UserDataReplacement) []extrinsic.Event {
	var events []extrinsic.Event
	for _, t := range d.Types {
		s, found := schemaOfData(t)
		user, emptied := uint64(d.User), len(d.ETags[t]) == 0
		switch {
		case !found:
		case s.Itemized && emptied:
			events = append(events, one(&extrinsic.ItemizedPageDeleted{Msa: user, Intent: s.ID})...)
		case s.Itemized:
			events = append(events, one(&extrinsic.ItemizedPageUpdated{Msa: user, Intent: s.ID})...)
		case emptied:
			events = append(events, one(&extrinsic.PaginatedPageDeleted{Msa: user, Intent: s.ID})...)
		default:
			events = append(events, one(&extrinsic.PaginatedPageUpdated{Msa: user, Intent: s.ID})...)
		}
	}
	return events
}
