package token_test

import (
	"math"
	"path"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/freehold-net/freehold/dash/token"
	"github.com/freehold-net/freehold/dash/value"
)

func withCurve(function string) string {
	return `"distributionRules":{"perpetualDistribution":` + perpetual("Block", 100, function) + `}`
}

const registered, maxEmission = 1000, 1<<48 - 1

// curveRows map the intervals since registration to amounts, worked out from the formulas.
var curveRows = []struct {
	function string
	want     map[uint64]uint64
}{
	{`{"FixedAmount":{"amount":7}}`, map[uint64]uint64{0: 7, 9: 7}},
	{`{"Random":{"min":4,"max":4}}`, map[uint64]uint64{3: 4}},
	{
		`{"StepDecreasingAmount":{"step_count":10,"decrease_per_interval_numerator":1,"decrease_per_interval_denominator":3,
			"max_interval_count":4,"distribution_start_amount":100,"trailing_distribution_interval_amount":2,"min_value":20}}`,
		map[uint64]uint64{9: 100, 10: 66, 20: 44, 30: 29, 49: 20, 50: 2},
	},
	{`{"Stepwise":{"2":50,"10":0,"20":5}}`, map[uint64]uint64{1: 0, 2: 50, 9: 50, 10: 0, 99: 5}},
	{`{"Linear":{"a":-3,"d":2,"starting_amount":10,"min_value":1}}`, map[uint64]uint64{0: 10, 1: 9, 2: 7, 50: 1}},
	{`{"Linear":{"a":256,"d":1,"start_step":1005,"starting_amount":0}}`, map[uint64]uint64{4: 0, 6: 256, 1 << 62: maxEmission}},
	{`{"Polynomial":{"a":5,"d":1,"m":1,"n":3,"o":0,"b":1}}`, map[uint64]uint64{0: 0, 2: 7, 8: 11, 27: 16, 1e9: 5001}},
	{`{"Polynomial":{"a":1000,"d":1,"m":-2,"n":1,"o":0,"b":0}}`, map[uint64]uint64{1: 1000, 3: 111, 10: 10}},
	{`{"Polynomial":{"a":1,"d":1,"m":8,"n":1,"o":0,"b":0}}`, map[uint64]uint64{63: 248155780267521, 1 << 62: maxEmission}},
	{`{"Exponential":{"a":100,"d":1,"m":1,"n":1,"o":0,"b":0,"max_value":5000}}`, map[uint64]uint64{0: 100, 1: 271, 3: 2008, 1 << 62: 5000}},
	{`{"Exponential":{"a":256,"d":1,"m":-1,"n":2,"o":0,"b":3}}`, map[uint64]uint64{2: 97, 1 << 62: 3}},
	{`{"Logarithmic":{"a":1000,"d":1,"m":1,"n":1,"o":1,"b":5}}`, map[uint64]uint64{0: 5, 1: 698, 9: 2307}},
	{`{"InvertedLogarithmic":{"a":1000,"d":1,"m":1,"n":10,"o":1,"b":100}}`, map[uint64]uint64{0: 2402, 9: 100, 10: 4, 11: 0}},
}

func TestCurves(t *testing.T) {
	for _, row := range curveRows {
		curve := validSet(t, withCurve(row.function)).Tokens[0].Perpetual.Curve
		for elapsed, want := range row.want {
			if got, err := curve.At(registered, registered+elapsed); got != want || err != nil {
				t.Errorf("%s after %d intervals: got %d, %v, want %d", row.function, elapsed, got, err, want)
			}
		}
	}
}

func TestRandomIsSplitMix64(t *testing.T) {
	const firstOutputOfSeedZero = 0xE220A8397B1DCDAF
	curve := token.Curve{Kind: token.Random, Min: new(uint64(5)), Max: new(uint64(1004))}
	if got, _ := curve.At(0, 0); got != 5+firstOutputOfSeedZero%1000 {
		t.Errorf("got %d", got)
	}
}

func TestFormulasAgreeWithFloatingPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := token.Curve{
			Kind: token.CurveKind(rapid.IntRange(int(token.Polynomial), int(token.InvertedLogarithmic)).Draw(t, "kind")),
			A:    rapid.Int64Range(1, 256).Draw(t, "a"), D: rapid.Uint64Min(1).Draw(t, "d"),
			M: rapid.Int64Range(1, 8).Draw(t, "m"), N: rapid.Uint64Range(9, 32).Draw(t, "n"),
			O: rapid.Int64Range(1, maxEmission).Draw(t, "o"), Amount: 50_000, Max: new(uint64(1e12)),
		}
		x := rapid.Uint64().Draw(t, "x")
		step, ratio := float64(x)+float64(c.O), float64(c.M)/float64(c.N)
		shape := map[token.CurveKind]float64{
			token.Polynomial: math.Pow(step, ratio), token.Exponential: math.Exp(step * ratio),
			token.Logarithmic: math.Log(step * ratio), token.InvertedLogarithmic: -math.Log(step * ratio),
		}[c.Kind]
		want := min(float64(c.A)*shape/float64(c.D)+float64(c.Amount), 1e12)
		if got, err := c.At(0, x); err != nil || float64(got) > want+0.01 || float64(got) < want-1.01 {
			t.Fatalf("got %d, %v, want %f", got, err, want)
		}
	})
}

func TestCurveLimits(t *testing.T) {
	for function, want := range map[string]string{
		`{"FixedAmount":{"amount":281474976710656}}`:                                    "InvalidParameter amount",
		`{"Random":{"min":5,"max":4}}`:                                                  "InvalidParameterTuple min",
		`{"Random":{"min":null,"max":4}}`:                                               "InvalidParameterTuple max",
		`{"Stepwise":{"0":1}}`:                                                          "InvalidParameter Stepwise",
		`{"Linear":{"a":1,"d":0,"starting_amount":1}}`:                                  "DivideByZero d",
		`{"Linear":{"a":-256,"d":1,"starting_amount":1}}`:                               "InvalidParameter a",
		`{"Linear":{"a":1,"d":1,"starting_amount":9,"max_value":9}}`:                    "Incoherence max_value",
		`{"Linear":{"a":-1,"d":1,"starting_amount":9,"min_value":9}}`:                   "Incoherence min_value",
		`{"Polynomial":{"a":1,"d":1,"m":2,"n":2,"o":0,"b":0}}`:                          "InvalidParameterTuple m",
		`{"Polynomial":{"a":1,"d":1,"m":9,"n":2,"o":0,"b":0}}`:                          "InvalidParameter m",
		`{"Exponential":{"a":1,"d":1,"m":1,"n":1,"o":0,"b":0}}`:                         "InvalidParameterTuple max_value",
		`{"Exponential":{"a":1,"d":1,"m":-1,"n":33,"o":0,"b":0}}`:                       "InvalidParameter n",
		`{"Logarithmic":{"a":1,"d":1,"m":1,"n":1,"o":0,"b":0}}`:                         "InvalidParameterTuple o",
		`{"InvertedLogarithmic":{"a":1,"d":1,"m":1,"n":1,"o":1,"b":5,"min_value":5}}`:   "Incoherence min_value",
		strings.Replace(curveRows[2].function, `"step_count":10`, `"step_count":0`, 1):  "DivideByZero step_count",
		strings.Replace(curveRows[2].function, `_denominator":3`, `_denominator":1`, 1): "InvalidParameterTuple decrease_per_interval_numerator",
	} {
		_, faults := token.Parse(oneToken(t, withCurve(function)), value.Value{})
		code, name, _ := strings.Cut(want, " ")
		if len(faults) != 1 || string(faults[0].Code) != "InvalidTokenDistributionFunction"+code+"Error" || path.Base(faults[0].Path) != name {
			t.Errorf("%s: got %v, want %s", function, faults, want)
		}
	}
}

func BenchmarkFullClaim(b *testing.B) {
	for _, row := range []int{2, 6, 10, 11} {
		p := validSet(b, withCurve(curveRows[row].function)).Tokens[0].Perpetual
		b.Run(parseJSON(b, curveRows[row].function).Members()[0].Name, func(b *testing.B) {
			for b.Loop() {
				for interval := range uint64(128) {
					if _, err := p.Curve.At(0, interval+1); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
