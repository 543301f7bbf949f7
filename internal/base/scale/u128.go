package scale

import (
	"fmt"
	"math"
	"math/big"
	"math/bits"
)

// U128 is a u128. Its two halves are in the order of the wire. JSON spells it as a number.
type U128 struct{ Low, High uint64 }

// NewU128 widens a number.
func NewU128(n uint64) U128 { return U128{Low: n} }

// Capped is the number, or the largest uint64 if it is more than that.
func (n U128) Capped() uint64 {
	if n.High != 0 {
		return math.MaxUint64
	}
	return n.Low
}

// String is the number in decimal.
func (n U128) String() string {
	whole := new(big.Int).SetUint64(n.High)
	whole.Lsh(whole, 64)
	return whole.Add(whole, new(big.Int).SetUint64(n.Low)).String()
}

// MarshalJSON writes the number in decimal.
func (n U128) MarshalJSON() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalJSON undoes MarshalJSON.
func (n *U128) UnmarshalJSON(text []byte) error {
	whole, isNumber := new(big.Int).SetString(string(text), 10)
	if !isNumber || whole.Sign() < 0 || whole.BitLen() > 128 {
		return fmt.Errorf("%.50s is not a u128", text)
	}
	n.High = new(big.Int).Rsh(whole, 64).Uint64()
	n.Low = whole.And(whole, new(big.Int).SetUint64(math.MaxUint64)).Uint64()
	return nil
}

// appendCompact is AppendCompact for all 128 bits.
func (n U128) appendCompact(out []byte) []byte {
	if n.High == 0 {
		return AppendCompact(out, n.Low)
	}
	highSize := (bits.Len64(n.High) + 7) / 8
	out = append(out, longForm(8+highSize))
	return appendFixed(appendFixed(out, n.Low, 8), n.High, highSize)
}
