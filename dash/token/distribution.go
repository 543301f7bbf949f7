package token

import (
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

// Schedule is a pre-programmed distribution: from a time in milliseconds, to a recipient, to an amount.
type Schedule map[uint64]map[dash.Identifier]uint64

func (s Schedule) check() faults {
	var fs faults
	for time, amounts := range sortedByKey(s) {
		for _, id := range sortedIdentifiers(amounts) {
			if amounts[id] == 0 || amounts[id] > MaxSupply {
				fs.add(fault.New(fault.InvalidTokenAmount, "cannot release %d tokens", amounts[id]).
					At(releasePath(time)+"/"+id.String()).Hint("use 1 to %d", uint64(MaxSupply)))
			}
		}
	}
	return fs
}

// Clock is what a perpetual distribution's interval counts. The numbers are Dash's variant indexes.
type Clock uint8

// The clocks.
const (
	Blocks Clock = iota
	Milliseconds
	Epochs
)

// Recipient says who may claim a perpetual distribution. The numbers are Dash's variant indexes.
type Recipient uint8

// The recipients.
const (
	ToContractOwner Recipient = iota
	ToIdentity
	ToValidators
)

// Perpetual releases tokens at the end of every interval, for ever. Intervals
// are numbered from the zero of their clock, not from registration.
type Perpetual struct {
	Clock     Clock
	Interval  uint64
	Curve     Curve
	Recipient Recipient
	Identity  dash.Identifier // of ToIdentity
}

const (
	minuteMs = 60_000

	minBlockInterval = 100
	minTimeInterval  = 60 * minuteMs
)

// CheckStart returns a refusal for distributions that cannot begin at a time, in
// milliseconds. Test networks allow short intervals. Parts that old already had are not looked at.
func (c Config) CheckStart(old Config, now uint64, testNetwork bool) error {
	var fs faults
	if c.Perpetual != nil && old.Perpetual == nil && !testNetwork {
		fs.under(perpetualPath, c.Perpetual.checkInterval(minBlockInterval, minTimeInterval))
	}
	for time := range sortedByKey(c.PreProgrammed) {
		if time < now && old.PreProgrammed == nil {
			fs.add(fault.New(fault.PreProgrammedDistributionTimestampInPast, "the time %d has passed: it is now %d", time, now).
				At(releasePath(time)).Hint("give a later time, in milliseconds since 1970"))
		}
	}
	return fault.Join(fs)
}

func (p Perpetual) typePath() string { return "/distributionType/" + clockNames[p.Clock] }

func (p Perpetual) check() faults {
	fs := p.checkInterval(1, minuteMs)
	fs.under(p.typePath()+"/function/"+curveNames[p.Curve.Kind], p.Curve.check())
	return fs
}

func (p Perpetual) checkInterval(leastBlocks, leastTime uint64) faults {
	var fs faults
	switch path := p.typePath() + "/interval"; {
	case p.Clock == Blocks && p.Interval < leastBlocks:
		fs.add(fault.New(fault.InvalidTokenDistributionBlockIntervalTooShort, "an interval of %d blocks is too short", p.Interval).
			At(path).Hint("use at least %d", leastBlocks))
	case p.Clock == Milliseconds && p.Interval < leastTime:
		fs.add(fault.New(fault.InvalidTokenDistributionTimeIntervalTooShort, "an interval of %d ms is too short", p.Interval).
			At(path).Hint("use at least %d", leastTime))
	case p.Clock == Milliseconds && p.Interval%minuteMs != 0:
		fs.add(fault.New(fault.InvalidTokenDistributionTimeIntervalNotMinuteAligned, "%d ms is not a whole number of minutes", p.Interval).
			At(path).Hint("use a multiple of %d", minuteMs))
	case p.Interval == 0:
		fs.add(fault.New(fault.InvalidTokenDistributionFunctionDivideByZero, "the interval is 0 epochs").
			At(path).Hint("use at least 1"))
	}
	return fs
}
