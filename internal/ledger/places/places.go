// Package places records which server keeps each vault, on the word of the vault's owner.
//
// A move is two records. The first is the owner's order: it names the new server, and from then on the old one
// takes no writes and hands its files over. The second either finishes the move or abandons it, and releases
// the server whose copy is no longer wanted. Each names the revision that it follows, so only one of the two can
// happen. Servers keep nothing of a move but the files, and so a crash of either loses nothing.
package places

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/model"
)

// placeSpace, with a contract, is the key of a place.
const placeSpace = "lp"

// Module is the domain of vaults' places.
func Module() txn.Module { return txn.Module{Ops: []txn.Op{&Place{}}, Audit: audit} }

// stored has a fixed width, so that a record that was free leaves no bytes for a later one to be refunded.
type stored struct {
	Server, MovingTo common.Address
	// Released is newest first. There are several, for a server that is down while its vault moves on again.
	Released           [4]common.Address
	Revision, PlacedAt uint64
	// Today counts the records on the day of PlacedAt.
	Today uint64
}

func placeKey(vault common.Address) []byte { return state.Key(placeSpace, vault[:]) }

func decode(e state.Entry) (s stored, err error) {
	if n, err := binary.Decode(e.Value, binary.BigEndian, &s); err != nil || n != len(e.Value) {
		return s, fmt.Errorf("%w at %x: it is no place of a vault", state.ErrUnreadable, e.Key)
	}
	return s, nil
}

func load(r state.Reader, vault common.Address) (s stored, found bool, err error) {
	raw, err := r.Get(placeKey(vault))
	if err != nil || raw == nil {
		return stored{}, false, err
	}
	s, err = decode(state.Entry{Key: placeKey(vault), Value: raw})
	return s, true, err
}

// Reserve stores an empty place for a contract that was just made. Its owner's
// first record is then free too, so they can leave whether or not anybody still pays for them.
func Reserve(w state.Writer, vault common.Address) error { return stored{}.save(w, vault) }

func (s stored) save(w state.Writer, vault common.Address) error {
	raw, err := binary.Append(nil, binary.BigEndian, s)
	if err != nil {
		return err
	}
	w.Set(placeKey(vault), raw)
	return nil
}

func (s stored) public() model.VaultPlace {
	place := model.VaultPlace{Server: s.Server, MovingTo: s.MovingTo, Revision: s.Revision, PlacedAt: s.PlacedAt}
	for _, server := range s.Released {
		if server != (common.Address{}) {
			place.Released = append(place.Released, server)
		}
	}
	return place
}

// Load reads a vault's place, which is the zero value if none is recorded.
func Load(r state.Reader, vault common.Address) (model.VaultPlace, error) {
	s, _, err := load(r, vault)
	return s.public(), err
}

func audit(r state.Reader) (credits uint64, err error) {
	for e, err := range r.Scan(state.Prefix(state.Key(placeSpace))) {
		if err != nil {
			return 0, err
		}
		s, err := decode(e)
		if err != nil {
			return 0, err
		}
		if s == (stored{}) {
			continue
		}
		released := s.public().Released
		if s.Server == s.MovingTo || slices.Contains(released, s.Server) || slices.Contains(released, s.MovingTo) {
			return 0, fmt.Errorf("the place at %x gives one server two parts", e.Key)
		}
	}
	return 0, nil
}
