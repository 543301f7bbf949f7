package vault

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/wire/transfer"
)

const (
	// offerBytes ends an offer, so that one step of a move is short.
	offerBytes = 16 << 20
	// listedAddresses ends a listing, since the contract is asked about each.
	listedAddresses = 16
)

// The contract that answers questions about the ledger, and the functions that find a contract's owner by identity.
var (
	ledgerAddress         = common.HexToAddress("0x7420")
	ownerIdentitySelector = crypto.Keccak256([]byte("ownerIdentity()"))[:4]
	identityOfSelector    = crypto.Keccak256([]byte("identityOf(address)"))[:4]
)

// transfer answers a step of an export or a move.
func (s *Server) transfer(room *allowance, signer common.Address, r *datona.Request) (json.RawMessage, error) {
	var step transfer.Request
	if err := json.Unmarshal(r.Data, &step); err != nil || (len(step.After) > 0 && !isFileKey(step.After)) {
		return nil, malformedStep()
	}
	if !r.Options.Guarded() {
		return nil, unguarded()
	}
	if _, err := s.guard(signer, r.Options); err != nil {
		return nil, err
	}
	owner, err := s.authorizeStep(room.ctx, r.Contract, signer, step.Step)
	if err != nil {
		return nil, err
	}
	var answer any
	switch step.Step {
	case transfer.Index:
		answer, err = s.index(room, r.Contract, signer, step.After)
	case transfer.Pull:
		answer, err = s.pull(room, r.Contract, owner, step)
	case transfer.Audit:
		answer, err = s.audit(room, r.Contract, step)
	case transfer.Settle:
		answer, err = s.settle(room.ctx, r.Contract, step.Revision)
	case transfer.Describe, transfer.Fetch:
		answer, err = s.handOver(room, r.Contract, signer, step)
	default:
		err = malformedStep()
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(answer)
}

func malformedStep() error {
	return fault.New(fault.MalformedTransaction, "this is no step of an export or a move that the server knows").
		At("/txn/data").Hint("use a freehold of the same release as the server's")
}

// authorizeStep returns the contract's owner. Which server may fetch files is for the ledger's place to say, and not the contract.
func (s *Server) authorizeStep(ctx context.Context, contract, signer common.Address, step transfer.Step) (owner common.Address, err error) {
	err = s.ask(ctx, contract, func(c sdac) error {
		expired, err := c.HasExpired()
		if err != nil {
			return err
		}
		if expired {
			return fault.New(fault.ContractExpiry, "contract %s has expired or was terminated", contract)
		}
		owner, err = c.Owner()
		if err != nil || owner == signer || step == transfer.Describe || step == transfer.Fetch {
			return err
		}
		return c.requireOwnersIdentity(signer)
	})
	return owner, err
}

// requireOwnersIdentity accepts any key of the identity that the contract names as its owner, as the ready ones do.
func (c sdac) requireOwnersIdentity(signer common.Address) error {
	named, err := c.word("ownerIdentity", ownerIdentitySelector)
	if err == nil && !bytes.Equal(named, zeroWord[:]) {
		var own []byte
		own, err = sdac{c.ctx, c.block, ledgerAddress}.word("identityOf", slices.Concat(identityOfSelector, zeroWord[:12], signer[:]))
		if bytes.Equal(own, named) {
			return nil
		}
	}
	if err != nil && !errors.Is(err, fault.Blockchain) {
		return err
	}
	return fault.New(fault.ContractOwner, "only the contract's owner may export or move its vault, and that is not %s", signer)
}

// index names the files that the contract lets the signer read.
func (s *Server) index(room *allowance, contract, signer common.Address, after []byte) (page transfer.Listing, err error) {
	if err := s.requireHere(&datona.Request{Type: datona.Read, Contract: contract}); err != nil {
		return page, err
	}
	if err := s.requireNotDeleted(room.ctx, contract); err != nil {
		return page, err
	}
	if err := room.enlarge(); err != nil {
		return page, err
	}
	var under map[common.Address][]transfer.Listed
	err = s.store.holding(contract, false, func(v *vault) (err error) {
		under, err = s.store.index(v, after, &page)
		return err
	})
	if err != nil {
		return page, err
	}
	err = s.ask(room.ctx, contract, func(c sdac) error {
		for address, files := range under {
			rights, err := c.GetPermissions(signer, address)
			switch {
			case err != nil && fault.As(err) == nil:
				return err
			case rights&datona.MayRead == 0:
				page.Withheld += len(files)
			default:
				page.Files = append(page.Files, files...)
			}
		}
		return nil
	})
	return page, err
}

// index sorts a page of files by their addresses, and fills in the rest of the page.
func (s *store) index(v *vault, after []byte, page *transfer.Listing) (map[common.Address][]transfer.Listed, error) {
	files, err := s.filesAfter(v, after, transfer.MaxFiles+1)
	if err != nil {
		return nil, err
	}
	page.Strict = v.Strict
	book, under := newAddressBook(v), map[common.Address][]transfer.Listed{}
	for i, f := range files {
		if i == transfer.MaxFiles || len(under) == listedAddresses {
			page.Next = files[i-1].fileKey()
			break
		}
		address, err := book.find(f)
		if err != nil {
			return nil, err
		}
		if address == nil {
			page.Nameless++
			continue
		}
		under[*address] = append(under[*address], transfer.Listed{Name: f.fullName(*address), Order: f.order, Size: f.size})
	}
	return under, nil
}

func (s *Server) settle(ctx context.Context, contract common.Address, revision uint64) (transfer.Settled, error) {
	if err := s.awaitPlace(ctx, contract, revision); err != nil {
		return transfer.Settled{}, err
	}
	err := s.eraseIfReleased(contract)
	return transfer.Settled{Held: s.store.find(contract) != nil}, err
}

// handOver answers the server that a vault is moving to. Passing the gate alone has let the last change finish.
func (s *Server) handOver(room *allowance, contract, signer common.Address, step transfer.Request) (answer any, err error) {
	place, leave, err := s.joinMove(room.ctx, contract, step.Revision)
	if err != nil {
		return nil, err
	}
	leave()
	if place.Server != s.address || place.MovingTo != signer {
		return nil, fault.New(fault.Permission, "vault %s is not moving from this server to %s", contract, signer).Hint("its owner must order the move")
	}
	if err := room.enlarge(); err != nil {
		return nil, err
	}
	err = s.store.holding(contract, false, func(v *vault) (err error) {
		if step.Step == transfer.Describe {
			answer, err = s.store.offer(v, step.After)
		} else {
			answer, err = s.store.chunk(v, step.Keys, step.Offset)
		}
		return err
	})
	return answer, err
}

func (s *store) offer(v *vault, after []byte) (transfer.Offer, error) {
	offer := transfer.Offer{NameKey: v.keys.nameKey, Strict: v.Strict, Total: transfer.Size{Files: v.Files, Bytes: v.Bytes}}
	files, err := s.filesAfter(v, after, transfer.MaxFiles+1)
	if err != nil {
		return offer, err
	}
	book, size := newAddressBook(v), 0
	var data []byte
	for i, f := range files {
		if i == transfer.MaxFiles || size >= offerBytes {
			return offer, nil
		}
		address, err := book.find(f)
		if err != nil {
			return offer, err
		}
		data, err = f.contents(data[:0])
		if err != nil {
			return offer, err
		}
		size += len(data)
		offer.Files = append(offer.Files, transfer.File{
			Key: f.fileKey(), Address: address, Name: f.name, Order: f.order, IsString: f.isString, Size: len(data), Sum: sha256.Sum256(data),
		})
	}
	offer.Last = true
	return offer, nil
}

func (s *store) chunk(v *vault, keys [][]byte, offset int) ([]byte, error) {
	if len(keys) > transfer.MaxFiles || offset < 0 || offset > datona.MaxRequest {
		return nil, malformedStep()
	}
	var data []byte
	for _, key := range keys {
		if !isFileKey(key) {
			return nil, malformedStep()
		}
		f, err := s.fileAt(v, key)
		if err != nil {
			return nil, err
		}
		data, err = f.contents(data)
		if err != nil {
			return nil, err
		}
		if len(data) >= offset+transfer.MaxChunk {
			break
		}
	}
	return data[min(offset, len(data)):min(offset+transfer.MaxChunk, len(data))], nil
}
