package evm

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/holiman/uint256"

	"github.com/freehold-net/freehold/internal/ledger/account"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/state"
)

// The journal's keys. Only a block with an Ethereum transaction has any.
const (
	tallySpace   = "et" // height
	receiptSpace = "er" // height, index
)

// Tally sums up a block's Ethereum transactions.
type Tally struct {
	_            struct{} `cbor:",toarray"`
	Transactions uint32
	Logs         uint
	GasUsed      uint64
	Bloom        types.Bloom
}

// Receipt is a committed transaction and what it did.
type Receipt struct {
	*types.Receipt
	Transaction *types.Transaction
	From        common.Address
}

type storedReceipt struct {
	_                  struct{} `cbor:",toarray"`
	Raw                []byte
	From               common.Address
	Failed             bool
	Time               uint64
	GasUsed, GasBefore uint64
	LogsBefore         uint
	Logs               []storedLog
}

type storedLog struct {
	_       struct{} `cbor:",toarray"`
	Address common.Address
	Topics  []common.Hash
	Data    []byte
}

func tallyKey(height uint64) []byte { return state.Key(tallySpace, state.Uint64(height)) }

func receiptKey(height uint64, index uint32) []byte {
	return state.Key(receiptSpace, state.Uint64(height), state.Uint32(index))
}

// journal stores a transaction's receipt, and returns its index in the block.
func journal(c *txn.Context, outcome account.Outcome, logs []*types.Log) (uint32, error) {
	tally, err := LoadTally(c.Journal, c.Block.Height)
	if err != nil {
		return 0, err
	}
	stored := storedReceipt{
		Raw: c.Tx.Raw, From: outcome.From, Failed: outcome.Failure != nil, Time: c.Block.Time / 1000,
		GasUsed: outcome.GasUsed, GasBefore: tally.GasUsed, LogsBefore: tally.Logs,
	}
	for _, log := range logs {
		stored.Logs = append(stored.Logs, storedLog{Address: log.Address, Topics: log.Topics, Data: log.Data})
		tally.Bloom.Add(log.Address[:])
		for _, topic := range log.Topics {
			tally.Bloom.Add(topic[:])
		}
	}
	index := tally.Transactions
	tally.Transactions, tally.Logs, tally.GasUsed = index+1, tally.Logs+uint(len(logs)), tally.GasUsed+outcome.GasUsed
	state.Save(c.Journal, receiptKey(c.Block.Height, index), stored)
	state.Save(c.Journal, tallyKey(c.Block.Height), tally)
	return index, nil
}

// forget drops a pruned block's receipts.
func forget(journal state.Writer, height uint64) error {
	tally, err := LoadTally(journal, height)
	if err != nil || tally.Transactions == 0 {
		return err
	}
	for index := range tally.Transactions {
		journal.Delete(receiptKey(height, index))
	}
	journal.Delete(tallyKey(height))
	return nil
}

// LoadTally reads a block's tally from the journal.
func LoadTally(journal state.Reader, height uint64) (Tally, error) {
	tally, _, err := state.Load[Tally](journal, tallyKey(height))
	return tally, err
}

// EachTally visits the blocks from one height to another that have an Ethereum transaction.
func EachTally(journal state.Reader, from, to uint64, visit func(height uint64, tally Tally) error) error {
	for e, err := range journal.Scan(state.Range{From: tallyKey(from), To: state.PrefixEnd(tallyKey(to))}) {
		if err != nil {
			return err
		}
		tally, err := state.Decode[Tally](e)
		if err == nil {
			err = visit(binary.BigEndian.Uint64(e.Key[len(tallySpace):]), tally)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// LoadReceipt reads one receipt from the journal. It returns nil if there is none.
func LoadReceipt(journal state.Reader, p *txn.Params, height uint64, index uint32) (*Receipt, error) {
	key := receiptKey(height, index)
	value, err := journal.Get(key)
	if err != nil || value == nil {
		return nil, err
	}
	return readReceipt(p, height, state.Entry{Key: key, Value: value})
}

// Receipts yields a block's receipts in order.
func Receipts(journal state.Reader, p *txn.Params, height uint64) iter.Seq2[*Receipt, error] {
	return func(yield func(*Receipt, error) bool) {
		for e, err := range journal.Scan(state.Prefix(state.Key(receiptSpace, state.Uint64(height)))) {
			var receipt *Receipt
			if err == nil {
				receipt, err = readReceipt(p, height, e)
			}
			if !yield(receipt, err) || err != nil {
				return
			}
		}
	}
}

func readReceipt(p *txn.Params, height uint64, e state.Entry) (*Receipt, error) {
	s, err := state.Decode[storedReceipt](e)
	if err != nil {
		return nil, err
	}
	tx := new(types.Transaction)
	if err := tx.UnmarshalBinary(s.Raw); err != nil {
		return nil, fmt.Errorf("the receipt stored at %x is damaged: %w", e.Key, err)
	}
	r := &types.Receipt{
		Type: tx.Type(), TxHash: tx.Hash(), TransactionIndex: uint(binary.BigEndian.Uint32(e.Key[len(e.Key)-4:])),
		BlockNumber: uint256.NewInt(height).ToBig(), BlockHash: BlockHash(p, height),
		GasUsed: s.GasUsed, CumulativeGasUsed: s.GasBefore + s.GasUsed, EffectiveGasPrice: uint256.NewInt(p.MinGasPrice).ToBig(),
		Logs: make([]*types.Log, len(s.Logs)),
	}
	if !s.Failed {
		r.Status = types.ReceiptStatusSuccessful
	}
	if tx.To() == nil {
		r.ContractAddress = crypto.CreateAddress(s.From, tx.Nonce())
	}
	for i, log := range s.Logs {
		r.Logs[i] = &types.Log{
			Address: log.Address, Topics: log.Topics, Data: log.Data, Index: s.LogsBefore + uint(i),
			BlockNumber: height, BlockHash: r.BlockHash, BlockTimestamp: s.Time, TxHash: r.TxHash, TxIndex: r.TransactionIndex,
		}
	}
	r.Bloom = types.CreateBloom(r)
	return &Receipt{r, tx, s.From}, nil
}
