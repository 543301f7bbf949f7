package frequency

import (
	"math"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/ledger/msa"
	"github.com/freehold-net/freehold/internal/server/frequency/metadata"
)

type accountInfo struct {
	Nonce       uint32      `json:"nonce"`
	Consumers   uint32      `json:"consumers"`
	Providers   uint32      `json:"providers"`
	Sufficients uint32      `json:"sufficients"`
	Data        accountData `json:"data"`
}

type accountData struct {
	Free     scale.U128 `json:"free"`
	Reserved scale.U128 `json:"reserved"`
	Frozen   scale.U128 `json:"frozen"`
	Flags    scale.U128 `json:"flags"`
}

func (m moment) account(id extrinsic.AccountID) (*accountInfo, error) {
	a, err := msa.LoadAccount(m.view, id)
	info := accountInfo{Nonce: a.Nonce, Providers: 1, Data: accountData{Free: scale.NewU128(a.Free), Frozen: scale.NewU128(a.Frozen())}}
	return optional(info, a.Exists()), err
}

type capacityDetails struct {
	Remaining   scale.U128 `json:"remaining_capacity"`
	Staked      scale.U128 `json:"total_tokens_staked"`
	Issued      scale.U128 `json:"total_capacity_issued"`
	Replenished uint32     `json:"last_replenished_epoch"`
}

func (m moment) capacity(provider number) (*capacityDetails, error) {
	epoch, err := m.epoch()
	if err != nil {
		return nil, err
	}
	c, found, err := msa.LoadCapacity(m.view, dsnp.UserID(provider), epoch)
	return optional(capacityDetails{scale.NewU128(c.Remaining), scale.NewU128(c.Staked), scale.NewU128(c.Issued), c.Replenished}, found), err
}

type stakingDetails struct {
	Active scale.U128  `json:"active"`
	Type   stakingType `json:"staking_type"`
}

// stakingType is always the first here.
type stakingType uint8

func (stakingType) Names() []string { return []string{"MaximumCapacity", "ProviderBoost"} }

func (m moment) staked(id extrinsic.AccountID) (*stakingDetails, error) {
	a, err := msa.LoadAccount(m.view, id)
	return optional(stakingDetails{Active: scale.NewU128(a.Staked)}, a.Staked > 0), err
}

type targetDetails struct {
	Amount   scale.U128 `json:"amount"`
	Capacity scale.U128 `json:"capacity"`
}

func (m moment) stakedFor(key metadata.Pair[extrinsic.AccountID, number]) (*targetDetails, error) {
	stake, err := msa.LoadStake(m.view, key.First, dsnp.UserID(key.Second))
	return optional(targetDetails{scale.NewU128(stake), scale.NewU128(stake)}, stake > 0), err
}

type unlockChunk struct {
	Value  scale.U128 `json:"value"`
	ThawAt uint32     `json:"thaw_at"`
}

func (m moment) unlocks(id extrinsic.AccountID) (*[]unlockChunk, error) {
	a, err := msa.LoadAccount(m.view, id)
	var chunks []unlockChunk
	for _, u := range a.Unlocking {
		chunks = append(chunks, unlockChunk{scale.NewU128(u.Amount), u.ThawAt})
	}
	return optional(chunks, len(chunks) > 0), err
}

func (m moment) epoch() (uint32, error) {
	now, err := m.timeOf(m.height)
	return msa.Epoch(m.s.params(), now), err
}

// epochBlocks gives the epoch's first block and the next one's, as they would be with a block in every slot. Epochs
// go by time here, and a client works out when the next begins from these and the slot's duration.
func (m moment) epochBlocks() (start, next uint64, err error) {
	now, err := m.timeOf(m.height)
	p, slotTime := m.s.params(), uint64(slot.Milliseconds())
	elapsed := (max(now, p.GenesisTime) - p.GenesisTime) % p.EpochLength
	start = m.height - min(m.height, elapsed/slotTime)
	next = m.height + (p.EpochLength-elapsed-1)/slotTime + 1
	return start, next, err
}

type epochInfo struct {
	Start uint32 `json:"epoch_start"`
}

func (m moment) epochInfo() (epochInfo, error) {
	start, _, err := m.epochBlocks()
	return epochInfo{uint32(start)}, err
}

func (m moment) epochLength() (uint32, error) {
	start, next, err := m.epochBlocks()
	return uint32(min(next-start, math.MaxUint32)), err
}
