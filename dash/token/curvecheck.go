package token

import (
	"math"
	"strconv"

	"github.com/freehold-net/freehold/fault"
)

// curveNames are the JSON names, in the order of the kinds.
var curveNames = []string{
	"FixedAmount", "Random", "StepDecreasingAmount", "Stepwise",
	"Linear", "Polynomial", "Exponential", "Logarithmic", "InvertedLogarithmic",
}

// Dash's limits on the parameters of curves.
const (
	minSlope, maxSlope   = -255, 256
	minFactor, maxFactor = -32766, 32767
	maxPowerNumerator    = 8
	maxPowerDenominator  = 32
	mostCuts             = 1024
)

func (c Curve) check() faults {
	fs := c.checkParameters()
	if len(fs) > 0 || c.Kind < Linear {
		return fs
	}
	rising := (c.A > 0) == (c.Kind == Linear || c.M > 0) != (c.Kind == InvertedLogarithmic)
	bound, path := c.Min, "/min_value"
	if rising {
		bound, path = c.Max, "/max_value"
	}
	if bound == nil {
		return nil
	}
	if first, err := c.at(0, 0); err != nil || first == *bound {
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionIncoherence, "the curve starts at the bound that it moves towards, so it never changes").
			At(path).Hint("move the bound, or use FixedAmount"))
	}
	return fs
}

func (c Curve) checkParameters() faults {
	var fs faults
	switch c.Kind {
	case FixedAmount:
		fs.between("amount", c.Amount, 1, maxEmission)
	case Random:
		if c.Min == nil || c.Max == nil {
			fs.mismatch("max", "min and max must both be given")
			break
		}
		fs.between("max", *c.Max, 1, maxEmission)
		if *c.Min > *c.Max {
			fs.mismatch("min", "min must be at most max")
		}
	case StepDecreasing:
		fs = c.checkStepDecreasing()
	case Stepwise:
		if len(c.Steps) < 2 {
			fs.add(fault.New(fault.InvalidTokenDistributionFunctionInvalidParameter, "the table needs at least two steps").
				Hint("add a step, or use FixedAmount"))
		}
		for step, amount := range sortedByKey(c.Steps) {
			fs.between(strconv.FormatUint(step, 10), amount, 0, maxEmission)
		}
	case Linear:
		fs.nonZero("a", c.A, minSlope, maxSlope)
		fs = append(fs, c.checkTerms("start_step", "starting_amount")...)
	case Polynomial, Exponential, Logarithmic, InvertedLogarithmic:
		fs = append(c.checkFormula(), c.checkTerms("start_moment", "b")...)
	default:
		fs.add(fault.New(fault.InvalidInput, "there is no curve of kind %d", c.Kind))
	}
	return fs
}

func (c Curve) checkStepDecreasing() faults {
	var fs faults
	fs.divisor("step_count", uint64(c.StepCount), math.MaxUint32)
	fs.between("decrease_per_interval_numerator", uint64(c.Numerator), 1, math.MaxUint16)
	fs.divisor("decrease_per_interval_denominator", uint64(c.Denominator), math.MaxUint16)
	if c.Denominator != 0 && c.Numerator >= c.Denominator {
		fs.mismatch("decrease_per_interval_numerator", "the numerator must be below the denominator")
	}
	fs.between("start_decreasing_offset", valueOr(c.Start, 0), 0, maxEmission)
	fs.between("max_interval_count", uint64(valueOr(c.MaxCuts, defaultMaxCuts)), 2, mostCuts)
	fs.between("distribution_start_amount", c.Amount, 1, maxEmission)
	if c.Trailing > c.Amount {
		fs.mismatch("trailing_distribution_interval_amount", "the trailing amount must be at most the start amount")
	}
	if valueOr(c.Min, 0) > c.Amount {
		fs.mismatch("min_value", "min_value must be at most the start amount")
	}
	return fs
}

// checkTerms looks at what the last five curves share.
func (c Curve) checkTerms(startName, constantName string) faults {
	var fs faults
	fs.divisor("d", c.D, math.MaxUint64)
	fs.between(startName, valueOr(c.Start, 0), 0, maxEmission)
	fs.between(constantName, c.Amount, 0, maxEmission)
	fs.between("min_value", valueOr(c.Min, 0), 0, maxEmission)
	fs.between("max_value", valueOr(c.Max, 0), 0, maxEmission)
	if c.Min != nil && c.Max != nil && *c.Min > *c.Max {
		fs.mismatch("min_value", "min_value must be at most max_value")
	}
	return fs
}

func (c Curve) checkFormula() faults {
	var fs faults
	if c.Kind == Exponential {
		fs.nonZero("a", c.A, 1, maxSlope)
	} else {
		fs.nonZero("a", c.A, minFactor, maxFactor)
	}
	if c.Kind == Polynomial || c.Kind == Exponential {
		fs.nonZero("m", c.M, -maxPowerNumerator, maxPowerNumerator)
		fs.divisor("n", c.N, maxPowerDenominator)
	} else {
		fs.nonZero("m", c.M, 1, maxEmission)
		fs.divisor("n", c.N, math.MaxUint64)
		if c.O <= 0 || uint64(c.O) <= valueOr(c.Start, 0) {
			fs.mismatch("o", "o must be above 0 and above start_moment, so that the logarithm is always defined")
		}
	}
	if c.O != 0 {
		fs.nonZero("o", c.O, -maxEmission, maxEmission)
	}
	if c.Kind == Polynomial && c.M > 0 && uint64(c.M) == c.N {
		fs.mismatch("m", "m and n must differ: with an exponent of 1 the curve is Linear")
	}
	if c.Kind == Exponential && c.M > 0 && c.Max == nil {
		fs.mismatch("max_value", "a growing exponential needs max_value")
	}
	return fs
}

func (fs *faults) between(name string, n, least, most uint64) {
	if n < least || n > most {
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionInvalidParameter, "%d is out of range", n).
			At("/"+name).Hint("use %d to %d", least, most))
	}
}

func (fs *faults) nonZero(name string, n, least, most int64) {
	switch {
	case n < least || n > most:
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionInvalidParameter, "%d is out of range", n).
			At("/"+name).Hint("use %d to %d", least, most))
	case n == 0:
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionInvalidParameter, "0 would make the curve flat").
			At("/" + name).Hint("use FixedAmount for that"))
	}
}

func (fs *faults) divisor(name string, n, most uint64) {
	if n == 0 {
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionDivideByZero, "the curve would divide by zero").
			At("/" + name).Hint("use at least 1"))
		return
	}
	fs.between(name, n, 1, most)
}

func (fs *faults) mismatch(name, rule string) {
	fs.add(fault.New(fault.InvalidTokenDistributionFunctionInvalidParameterTuple, "%s", rule).
		At("/"+name).Hint("change %s or the parameter that it is held against", name))
}
