package token

import (
	"math"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
)

const (
	minMembers = 2
	maxMembers = 256
	maxPower   = math.MaxUint16
)

// Group is a set of identities that act together once their powers add up to RequiredPower.
type Group struct {
	Members       map[dash.Identifier]uint32
	RequiredPower uint32
}

// Identities lists the members in order.
func (g Group) Identities() []dash.Identifier { return sortedIdentifiers(g.Members) }

func (g Group) check() faults {
	var fs faults
	switch n := len(g.Members); {
	case n > maxMembers:
		fs.add(fault.New(fault.GroupExceedsMaxMembers, "the group has %d members", n).
			At("/members").Hint("name at most %d", maxMembers))
	case n < minMembers:
		fs.add(fault.New(fault.GroupHasTooFewMembers, "a group needs %d members, and this has %d", minMembers, n).
			At("/members").Hint(`for one identity, write {"Identity": ID} in the rule itself`))
	}
	if g.RequiredPower == 0 || g.RequiredPower > maxPower {
		fs.add(fault.New(fault.GroupRequiredPowerIsInvalid, "the required power is %d", g.RequiredPower).
			At("/required_power").Hint("use 1 to %d", maxPower))
		return fs
	}
	var total, minor uint64
	for _, member := range g.Identities() {
		power, path := g.Members[member], "/members/"+member.String()
		switch {
		case power == 0:
			fs.add(fault.New(fault.GroupMemberHasPowerOfZero, "the member has no power").
				At(path).Hint("give it at least 1, or leave it out"))
		case power > g.RequiredPower:
			fs.add(fault.New(fault.GroupMemberHasPowerOverLimit, "the power %d is above the required power", power).
				At(path).Hint("give it at most %d, which is enough to act alone", g.RequiredPower))
		case power < g.RequiredPower:
			minor += uint64(power)
		}
		total += uint64(power)
	}
	switch required := uint64(g.RequiredPower); {
	case len(fs) > 0:
		// The sums mean little until the members are right.
	case total < required:
		fs.add(fault.New(fault.GroupTotalPowerLessThanRequired, "all members together have power %d, and %d is required", total, required).
			At("/required_power").Hint("lower the required power, or raise the members' powers"))
	case minor > 0 && minor < required:
		fs.add(fault.New(fault.GroupNonUnilateralMemberPowerHasLessThanRequiredPower, "the members that cannot act alone have power %d together, and %d is required", minor, required).
			At("/members").Hint("raise their powers or leave them out: as it is, their signatures never matter"))
	}
	return fs
}
