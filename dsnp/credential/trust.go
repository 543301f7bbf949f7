package credential

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

const (
	maxChainDepth  = 8 // accreditations, one behind another
	maxGroupDepth  = 8
	maxGroupLength = 32
)

// requirement is a schema's trust rule or a part of one: an attribute set type, or else a group.
type requirement struct {
	accredited   dsnp.AttributeSetType
	oneOf, allOf []requirement
}

func (r *reader) group(v value.Value, path string, depth int) (group requirement) {
	r.require(depth <= maxGroupDepth, path, "nest at most "+strconv.Itoa(maxGroupDepth)+" deep")
	r.require(r.object(v, path).Len() > 0 && v.Without("oneOf", "allOf").Len() == 0, path, "hold oneOf, allOf or both, and nothing else")
	if list, ok := v.Lookup("oneOf"); ok {
		group.oneOf = r.requirements(list, path+"/oneOf", depth)
	}
	if list, ok := v.Lookup("allOf"); ok {
		group.allOf = r.requirements(list, path+"/allOf", depth)
	}
	// Read as written, an empty oneOf admits nobody. An issuer may mean it as absent, and a stranger can add one, so it is refused.
	_, hasOneOf := v.Lookup("oneOf")
	r.require(!hasOneOf || len(group.oneOf) > 0, path+"/oneOf", "not be empty")
	return group
}

func (r *reader) requirements(list value.Value, path string, depth int) (requirements []requirement) {
	r.require(list.Len() <= maxGroupLength, path, "have at most "+strconv.Itoa(maxGroupLength)+" entries")
	for i, item := range r.list(list, path) {
		path := path + "/" + strconv.Itoa(i)
		if item.Kind() == value.KindMap {
			requirements = append(requirements, r.group(item, path, depth+1))
			continue
		}
		accredited, err := dsnp.ParseAttributeSetType(r.text(item, path))
		r.check(err, path)
		requirements = append(requirements, requirement{accredited: accredited})
	}
	return requirements
}

// unmet returns why a requirement does not hold, given the same for each type. The answer is
// "could not be checked" only if what is unknown could change it.
func (q requirement) unmet(lacks func(dsnp.AttributeSetType) *fault.Error) *fault.Error {
	if q.accredited != "" {
		return lacks(q.accredited)
	}
	var unknown *fault.Error
	for _, part := range q.allOf {
		switch refusal := part.unmet(lacks); outcomeOf(refusal) {
		case Invalid:
			return refusal
		case Unchecked:
			unknown = refusal
		}
	}
	var reasons []*fault.Error
	for _, part := range q.oneOf {
		refusal := part.unmet(lacks)
		if refusal == nil {
			return unknown
		}
		reasons = append(reasons, refusal)
	}
	if len(reasons) == 0 {
		return unknown
	}
	return noneOf(reasons)
}

// noneOf sums up why each of several alternatives failed.
func noneOf(reasons []*fault.Error) *fault.Error {
	if i := slices.IndexFunc(reasons, func(r *fault.Error) bool { return outcomeOf(r) == Unchecked }); i >= 0 {
		return reasons[i]
	}
	messages := make([]string, len(reasons))
	for i, reason := range reasons {
		messages[i] = reason.Message
	}
	return untrusted("%.1000s", strings.Join(messages, "; "))
}

func untrusted(format string, args ...any) *fault.Error {
	return fault.New(fault.UntrustedIssuer, format, args...).At("/issuer/authority").
		Hint("the issuer needs a current accreditation that the schema accepts, and must name it when issuing")
}

func (v *verification) checkTrust(ctx context.Context, d *document, rule requirement) *fault.Error {
	known := map[dsnp.AttributeSetType]*fault.Error{}
	return rule.unmet(func(wanted dsnp.AttributeSetType) *fault.Error {
		if _, ok := known[wanted]; !ok {
			known[wanted] = v.lacks(ctx, d, wanted)
		}
		return known[wanted]
	})
}

// lacks returns why the issuer does not hold an accreditation of this type, or nil if they do.
func (v *verification) lacks(ctx context.Context, d *document, wanted dsnp.AttributeSetType) *fault.Error {
	var reasons []*fault.Error
	for _, link := range d.authority {
		if link.Type != wanted {
			continue
		}
		refusal := v.follow(ctx, link, d.issuer)
		switch outcomeOf(refusal) {
		case Valid:
			return nil
		case Invalid:
			refusal = untrusted("the accreditation of %s as %s is invalid: %s", d.issuer.DID(), wanted, refusal.Message)
		}
		reasons = append(reasons, refusal)
	}
	if len(reasons) == 0 {
		return untrusted("%s shows no accreditation as %s", d.issuer.DID(), wanted)
	}
	return noneOf(reasons)
}

// follow verifies an accreditation, and enters it in the chain.
func (v *verification) follow(ctx context.Context, link Authority, holder dsnp.UserID) *fault.Error {
	place := len(v.chain)
	v.chain = append(v.chain, Accreditation{Depth: len(v.within) + 1, URL: link.URL, AttributeSetType: link.Type})
	data, refusal := v.accreditation(ctx, link)
	if refusal == nil {
		v.within = append(v.within, link.URL)
		report := v.verify(ctx, data, Reference{AttributeSetType: link.Type, Subject: holder.URI()})
		v.within = v.within[:len(v.within)-1]
		v.chain[place].Issuer, v.chain[place].Subject = report.Issuer, report.Subject
		if refusal = report.fault(); refusal == nil && !report.Proven {
			refusal = badProof("/proof", "it is not signed")
		}
	}
	v.chain[place].Outcome, v.chain[place].Fault = outcomeOf(refusal), refusal
	return refusal
}

func (v *verification) accreditation(ctx context.Context, link Authority) ([]byte, *fault.Error) {
	switch {
	case slices.Contains(v.within, link.URL):
		return nil, untrusted("the chain loops back to %.200q", link.URL)
	case len(v.within) == maxChainDepth:
		return nil, untrusted("the chain is more than %d accreditations long", maxChainDepth)
	}
	data, refusal := v.fetch(ctx, link.URL, link.Hashes[0], MaxSize)
	if refusal != nil {
		return nil, refusal
	}
	return data, checkHash(data, link.Hashes...)
}
