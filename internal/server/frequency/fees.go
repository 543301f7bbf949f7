package frequency

import (
	"strconv"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/scale"
	"github.com/freehold-net/freehold/internal/ledger/dispatch"
	"github.com/freehold-net/freehold/internal/ledger/extrinsic"
	"github.com/freehold-net/freehold/internal/server/jsonrpc"
)

// callIn reads the call of an extrinsic that is only to be priced, and need not be signed.
func callIn(body []byte) (extrinsic.Call, error) {
	if len(body) == 0 || body[0] != unsignedV4 {
		x, err := extrinsic.Parse(body)
		if err != nil {
			return extrinsic.Call{}, err
		}
		return x.Call, nil
	}
	call, err := scale.Decode[extrinsic.Call](body[1:])
	if err != nil {
		return call, fault.New(fault.SerializedObjectParsing, "the call cannot be read: %v", err).Hint("make it with this node's metadata")
	}
	return call, nil
}

// callSent is callIn for an RPC, whose extrinsic follows its length.
func callSent(sent []byte) (extrinsic.Call, error) {
	body, err := scale.Decode[[]byte](sent)
	if err != nil {
		return extrinsic.Call{}, problem(codeParams, "send an extrinsic after its length")
	}
	call, err := callIn(body)
	if err != nil {
		return call, problem(codeParams, jsonrpc.Explain(fault.As(err)))
	}
	return call, nil
}

type dispatchInfo struct {
	Weight extrinsic.Weight        `json:"weight"`
	Class  extrinsic.DispatchClass `json:"class"`
	Fee    scale.U128              `json:"partial_fee"`
}

func dispatchInfoOf(call extrinsic.Call) dispatchInfo {
	return dispatchInfo{Class: extrinsic.NormalDispatch(true).Class, Fee: scale.NewU128(dispatch.Price(call).Total())}
}

type feeDetails struct {
	Inclusion *inclusionFee `json:"inclusionFee"`
	Tip       scale.U128    `json:"tip"`
}

type inclusionFee struct {
	Base   scale.U128 `json:"baseFee"`
	Length scale.U128 `json:"lenFee"`
	Work   scale.U128 `json:"adjustedWeightFee"`
}

func feeDetailsOf(call extrinsic.Call) feeDetails {
	cost := dispatch.Price(call)
	if cost.Total() == 0 {
		return feeDetails{}
	}
	return feeDetails{Inclusion: &inclusionFee{scale.NewU128(cost.Base), scale.NewU128(cost.Length), scale.NewU128(cost.Work)}}
}

// paymentAPI prices a call in tokens. A price depends on the call alone, so no block is read.
type paymentAPI struct{}

type paymentInfo struct {
	Weight int    `json:"weight"`
	Class  string `json:"class"`
	Fee    string `json:"partialFee"`
}

func (paymentAPI) QueryInfo(sent hexutil.Bytes, _ *common.Hash) (paymentInfo, error) {
	call, err := callSent(sent)
	if err != nil {
		return paymentInfo{}, err
	}
	return paymentInfo{Class: "normal", Fee: strconv.FormatUint(dispatch.Price(call).Total(), 10)}, nil
}

func (paymentAPI) QueryFeeDetails(sent hexutil.Bytes, _ *common.Hash) (feeDetails, error) {
	call, err := callSent(sent)
	if err != nil {
		return feeDetails{}, err
	}
	return feeDetailsOf(call), nil
}

// capacityFeeAPI prices a call in capacity, which is the same.
type capacityFeeAPI struct{}

func (capacityFeeAPI) ComputeCapacityFeeDetails(sent hexutil.Bytes, block *common.Hash) (feeDetails, error) {
	return paymentAPI{}.QueryFeeDetails(sent, block)
}
