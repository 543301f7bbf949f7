package token

import (
	"fmt"
	"math/big"

	"github.com/cockroachdb/apd/v3"
)

// maxEmission is the most that a curve gives for one interval.
const maxEmission = 1<<48 - 1

// CurveKind names the shape of a curve. The numbers are Dash's variant indexes.
type CurveKind uint8

// The curves. In the formulas, t is the number of intervals since the curve's start.
const (
	FixedAmount         CurveKind = iota // Amount
	Random                               // from Min to Max, and predictable
	StepDecreasing                       // Amount, cut by Numerator/Denominator every StepCount intervals
	Stepwise                             // the entry of Steps with the greatest key up to t
	Linear                               // A·t/D + Amount
	Polynomial                           // A·(t+O)^(M/N)/D + Amount
	Exponential                          // A·e^(M(t+O)/N)/D + Amount
	Logarithmic                          // A·ln(M(t+O)/N)/D + Amount
	InvertedLogarithmic                  // A·ln(N/(M(t+O)))/D + Amount
)

// Curve says how many tokens a perpetual distribution releases in each interval.
// Its Kind decides which other fields count.
type Curve struct {
	Kind CurveKind
	// Amount is the fixed amount, the amount before the first cut, or a formula's constant term.
	Amount uint64
	// Min and Max are the floor and the ceiling.
	Min, Max *uint64
	// Start is the number of the interval in which t is 0. Nil means that of registration.
	Start *uint64

	A, M, O int64
	D, N    uint64

	Steps map[uint64]uint64

	StepCount              uint32
	Numerator, Denominator uint16
	// After MaxCuts cuts (128 if nil) the amount is Trailing.
	MaxCuts  *uint16
	Trailing uint64
}

const defaultMaxCuts = 128

// At returns the amount for interval x of a distribution that began in interval
// registered. It is the same on every machine, and fails only for a curve that
// [Parse] would refuse.
func (c Curve) At(registered, x uint64) (uint64, error) {
	if faults := c.checkParameters(); len(faults) > 0 {
		return 0, faults[0]
	}
	return c.at(registered, x)
}

// at is At for a curve whose parameters are known to be good.
func (c Curve) at(registered, x uint64) (uint64, error) {
	start := valueOr(c.Start, registered)
	elapsed := x - min(x, start)
	switch c.Kind {
	case FixedAmount:
		return c.Amount, nil
	case Random:
		return *c.Min + splitMix64(x)%(*c.Max-*c.Min+1), nil
	case StepDecreasing:
		return c.afterCuts(elapsed / uint64(c.StepCount)), nil
	case Stepwise:
		amount, _ := floorEntry(c.Steps, elapsed)
		return amount, nil
	case Linear:
		term := new(big.Int).SetUint64(elapsed)
		term.Mul(term, big.NewInt(c.A))
		return c.clamp(term.Quo(term, new(big.Int).SetUint64(c.D))), nil
	default:
		return c.formulaAt(start, x)
	}
}

func splitMix64(seed uint64) uint64 {
	z := seed + 0x9E3779B97F4A7C15
	z = (z ^ z>>30) * 0xBF58476D1CE4E5B9
	z = (z ^ z>>27) * 0x94D049BB133111EB
	return z ^ z>>31
}

func (c Curve) afterCuts(cuts uint64) uint64 {
	if cuts > uint64(valueOr(c.MaxCuts, defaultMaxCuts)) {
		return c.Trailing
	}
	amount := c.Amount
	for range cuts {
		// 48 bits times 16 bits cannot overflow.
		amount = amount * uint64(c.Denominator-c.Numerator) / uint64(c.Denominator)
	}
	return max(amount, valueOr(c.Min, 0))
}

// floorEntry returns the entry with the greatest key that is at most limit.
func floorEntry(table map[uint64]uint64, limit uint64) (entry uint64, found bool) {
	var best uint64
	for key, candidate := range table {
		if key <= limit && key >= best {
			best, entry, found = key, candidate, true
		}
	}
	return entry, found
}

// clamp adds the constant term and keeps the sum between the floor and the ceiling.
func (c Curve) clamp(term *big.Int) uint64 {
	floor, ceiling := valueOr(c.Min, 0), valueOr(c.Max, maxEmission)
	sum := term.Add(term, new(big.Int).SetUint64(c.Amount))
	switch {
	case sum.Sign() < 0:
		return floor
	case !sum.IsUint64():
		return ceiling
	}
	return min(max(sum.Uint64(), floor), ceiling)
}

const (
	// Formulas are worked to workingDigits and then rounded to keptDigits. That
	// drops the last digits, which depend on where an iteration started, and
	// makes exact results exact: the cube root of 8 is 2, not 1.999….
	workingDigits = 36
	keptDigits    = 24

	// Whatever A and D are, e^100 is above every ceiling and e^-100 is less than one unit.
	maxExponent = 100
)

// formulaAt evaluates the four curves that Dash computes in floating point.
func (c Curve) formulaAt(start, x uint64) (uint64, error) {
	d := apd.MakeErrDecimal(apd.BaseContext.WithPrecision(workingDigits))
	y := apd.New(c.O, 0)
	d.Sub(y, d.Add(y, y, decimal(x)), decimal(start))
	if y.Sign() <= 0 && c.Kind != Exponential {
		return valueOr(c.Min, 0), nil
	}

	if c.Kind == Polynomial {
		d.Ln(y, y)
	}
	d.Quo(y, d.Mul(y, y, apd.New(c.M, 0)), decimal(c.N))
	switch c.Kind {
	case Logarithmic:
		d.Ln(y, y)
	case InvertedLogarithmic:
		d.Neg(y, d.Ln(y, y))
	default:
		if limit := apd.New(int64(y.Sign())*maxExponent, 0); y.Cmp(limit) == y.Sign() {
			y = limit
		}
		y = d.Exp(new(apd.Decimal), y)
	}
	d.Quo(y, d.Mul(y, y, apd.New(c.A, 0)), decimal(c.D))
	d.Ctx.Precision = keptDigits
	d.Round(y, y)
	if err := d.Err(); err != nil {
		return 0, fmt.Errorf("evaluate a distribution curve at interval %d: %w", x, err)
	}
	return c.clamp(roundDown(y)), nil
}

func decimal(n uint64) *apd.Decimal {
	return apd.NewWithBigInt(new(apd.BigInt).SetUint64(n), 0)
}

func roundDown(y *apd.Decimal) *big.Int {
	n := y.Coeff.MathBigInt()
	if y.Negative {
		n.Neg(n)
	}
	scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(y.Exponent, -y.Exponent))), nil)
	if y.Exponent < 0 {
		return n.Div(n, scale)
	}
	return n.Mul(n, scale)
}

func valueOr[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}
