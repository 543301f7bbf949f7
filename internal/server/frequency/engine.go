package frequency

import (
	"context"
	"time"

	"github.com/ethereum/go-ethereum/common"
)

// engineAPI is how scripts for Frequency's development node make blocks pass.
type engineAPI struct{ s *Server }

type createdBlock struct {
	Hash common.Hash `json:"hash"`
	Aux  struct {
		IsNewBest bool `json:"isNewBest"`
	} `json:"aux"`
}

// CreateBlock waits for the next block, which `freehold dev` makes at once, and another idle network within about a second.
// It ignores whether the block may be empty, whether it is to be final, and which parent it is to have.
func (api engineAPI) CreateBlock(ctx context.Context, _, _ bool, _ *common.Hash) (*createdBlock, error) {
	const patience = 30 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := api.s.Engine.DemandBlock(ctx); err != nil {
		return nil, problem(codeState, "the network made no block in "+patience.String()+"; the node's /readyz says why")
	}
	block := &createdBlock{Hash: api.s.blockHash(api.s.Ledger.Head().Height)}
	block.Aux.IsNewBest = true
	return block, nil
}

// FinalizeBlock reports whether a block is final, as each is once it exists.
func (api engineAPI) FinalizeBlock(hash common.Hash, _ *string) bool {
	_, found := api.s.heightOf(&hash, api.s.Ledger.Head().Height)
	return found
}
