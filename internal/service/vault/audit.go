package vault

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/wire/transfer"
)

// Before the old server may erase a vault, its owner asks both servers for a digest of each range of files, and compares them.
// The digest starts with a challenge that the owner chose after the copy, so the sums that the new server was offered do not give
// it: only the files do. Unlike reading them back, this sends no file again, and covers those that the owner cannot read or name.

func (s *Server) audit(room *allowance, contract common.Address, step transfer.Request) (audited transfer.Audited, err error) {
	if len(step.Challenge) != transfer.ChallengeSize {
		return audited, malformedStep()
	}
	place, leave, err := s.joinMove(room.ctx, contract, step.Revision)
	if err != nil {
		return audited, err
	}
	leave()
	if place.Server != s.address && place.MovingTo != s.address {
		return audited, fault.New(fault.WrongVault, "vault %s is moving from server %s to %s, and this is %s", contract, place.Server, place.MovingTo, s.address).
			Hint("ask those two servers")
	}
	if err := room.enlarge(); err != nil {
		return audited, err
	}
	err = s.store.holding(contract, false, func(v *vault) (err error) {
		audited, err = s.store.audit(v, step.After, step.Challenge)
		return err
	})
	return audited, err
}

// audit holds one file in memory at a time. Servers of different releases must agree on its digest, and on where a range ends.
func (s *store) audit(v *vault, after, challenge []byte) (transfer.Audited, error) {
	audited := transfer.Audited{Progress: transfer.Progress{Total: transfer.Size{Files: v.Files, Bytes: v.Bytes}}}
	files, err := s.filesAfter(v, after, transfer.MaxFiles+1)
	if err != nil {
		return audited, err
	}
	digest, size := sha256.New(), 0
	writeFields(digest, challenge, v.keys.nameKey, flagField(v.Strict))
	var data []byte
	for i, f := range files {
		if i == transfer.MaxFiles || size >= offerBytes {
			audited.Next = files[i-1].fileKey()
			break
		}
		data, err = f.contents(data[:0])
		if err != nil {
			return audited, err
		}
		writeFields(digest, f.fileKey(), []byte(f.name), binary.BigEndian.AppendUint64(nil, f.order), flagField(f.isString), data)
		size += len(data)
		audited.Checked.Files++
		audited.Checked.Bytes += head{size: len(data), segments: 1, name: f.name}.cost()
	}
	audited.Digest = common.Hash(digest.Sum(nil))
	return audited, nil
}

// writeFields puts each field's length before it, so that no two lists give the same bytes.
func writeFields(digest hash.Hash, fields ...[]byte) {
	for _, field := range fields {
		digest.Write(binary.BigEndian.AppendUint64(nil, uint64(len(field))))
		digest.Write(field)
	}
}

func flagField(set bool) []byte {
	if set {
		return []byte{1}
	}
	return []byte{0}
}
