package social

import (
	"errors"
	"fmt"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/state"
)

// audit checks that every index and list holds exactly what the users and the log imply.
func audit(r state.Reader) (uint64, error) {
	want := map[string]uint64{}
	users, err := state.GetUint64(r, lastUserKey)
	for id := uint64(1); err == nil && id <= users; id++ {
		err = auditUser(r, dsnp.UserID(id), want)
	}
	heads, headsErr := LoadHeads(r)
	if err := errors.Join(err, headsErr, auditPeriods(r)); err != nil {
		return 0, err
	}
	want[userSpace], want[identitySpace] = users, users
	want[publicationSpace], want[byTypeSpace] = heads.Publication, heads.Publication
	for _, space := range []string{userSpace, identitySpace, controlKeySpace, chunkSpace, changeSpace, publicationSpace, byTypeSpace} {
		var have uint64
		for _, err := range r.Scan(state.Prefix([]byte(space))) {
			if have++; err != nil {
				return 0, err
			}
		}
		if have != want[space] {
			return 0, fmt.Errorf("the DSNP key space %q has %d entries, and should have %d", space, have, want[space])
		}
	}
	return 0, nil
}

func auditUser(r state.Reader, id dsnp.UserID, want map[string]uint64) error {
	keys, err := LoadKeys(r, id)
	if err != nil {
		return err
	}
	if keys.Retired() != (len(keys.Control) == 0) {
		return fmt.Errorf("user %s has %d control keys", id, len(keys.Control))
	}
	for _, key := range keys.Control {
		if holder, err := state.GetUint64(r, controlKeyKey(key.Key)); err != nil || holder != uint64(id) {
			return errors.Join(fmt.Errorf("control key %d of user %s is indexed for user %d", key.ID, id, holder), err)
		}
	}
	want[controlKeySpace] += uint64(len(keys.Control))
	want[changeSpace] += min(keys.Change, 1)
	for _, t := range userdata.Types() {
		set, err := UserData(r, id, t)
		if err != nil {
			return err
		}
		for _, chunk := range set.Chunks {
			if keys.Retired() || set.Form.ETag(chunk) != chunk.ETag || t.Private() && int(*chunk.KeyID) >= len(keys.KeyAgreement) {
				return fmt.Errorf("page %d of %s of user %s has a wrong tag, or has outlived its key", chunk.Page, t, id)
			}
		}
		want[chunkSpace] += uint64(len(set.Chunks))
	}
	return nil
}

// auditPeriods checks that a period is open exactly if it is its delegation's latest.
func auditPeriods(r state.Reader) error {
	for e, err := range r.Scan(state.Prefix([]byte(periodSpace))) {
		if err != nil {
			return err
		}
		ids := e.Key[len(periodSpace):]
		p := pair{dsnp.UserID(trailingNumber(ids[:8])), dsnp.UserID(trailingNumber(ids[:16]))}
		period, periodErr := state.Decode[term](e)
		latest, err := p.latest(r)
		if err = errors.Join(periodErr, err); err != nil || (period.Until == 0) != (period == latest) {
			return errors.Join(fmt.Errorf("period %d of the delegation from %s to %s does not end as it should", period.Revision, p.user, p.delegate), err)
		}
	}
	return nil
}
