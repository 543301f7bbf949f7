package dapi

import (
	"cmp"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/contracts"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

// maxVersions is Dash's limit on a page of the history of a contract or a document.
const maxVersions = 10

func (s *server) contractMethods() {
	readInto(s, "getDataContract", byID(currentContract), asBytes)
	read(s, "getDataContracts", func(r state.Reader, in *pb.Blobs) (*pb.Contracts, error) {
		entries, err := each(in.Values, func(id dash.Identifier) (*pb.Contracts_Entry, error) {
			encoded, err := currentContract(r, id)
			if err != nil {
				return &pb.Contracts_Entry{Id: id[:]}, err
			}
			return &pb.Contracts_Entry{Id: id[:], Contract: &pb.Blob{Value: encoded}}, nil
		})
		return &pb.Contracts{Entries: entries}, err
	})
	read(s, "getDataContractHistory", contractHistory)
}

func currentContract(r state.Reader, id dash.Identifier) ([]byte, error) {
	found, err := contracts.Get(r, id, 0)
	if err != nil {
		return nil, err
	}
	return bincode.ContractOf(found).Encode(), nil
}

func historySize(count *pb.Count) (int, error) {
	limit := cmp.Or(count.GetValue(), maxVersions)
	if limit > maxVersions {
		return 0, fault.New(fault.LimitExceeded, "a page holds at most %d versions, not %d", maxVersions, limit).Hint("ask for fewer")
	}
	return int(limit), nil
}

// newestVersions reads a contract's history from the newest version back, less offset of them, for as long as visit asks for more.
func newestVersions(r state.Reader, id dash.Identifier, offset uint32, visit func(contracts.Published) (more bool)) error {
	if _, err := contracts.History(r, id, state.Page{Limit: 1}); err != nil {
		return err
	}
	current, err := contracts.Load(r, id)
	if err != nil {
		return err
	}
	for version := current.Version - min(current.Version, offset); version > 0; version-- {
		found, err := contracts.Get(r, id, version)
		if err != nil || !visit(found) {
			return err
		}
	}
	return nil
}

// contractHistory pages from the newest version back, and lists each page oldest first.
func contractHistory(r state.Reader, in *pb.HistoryQuery) (*pb.History, error) {
	id, idErr := identifier(in.Contract)
	limit, limitErr := historySize(in.Limit)
	if err := cmp.Or(idErr, limitErr); err != nil {
		return nil, err
	}
	out := new(pb.History)
	err := newestVersions(r, id, in.Offset.GetValue(), func(found contracts.Published) bool {
		if found.UpdatedAt <= in.AfterMs {
			return false
		}
		out.Entries = append(out.Entries, &pb.History_Entry{TimeMs: found.UpdatedAt, Value: bincode.ContractOf(found).Encode()})
		return len(out.Entries) < limit
	})
	slices.Reverse(out.Entries)
	return out, err
}
