// Package grants stores applications and the grants that users make to their keys. It decides
// what an app key may do, and who pays for it. Start with [Authorize]. The operations that
// register an application, or make and revoke a grant, are in package apps.
package grants

import (
	"encoding/binary"
	"fmt"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/state"
)

const (
	appSpace    = "aa" // application
	ownerSpace  = "ao" // owner, application
	memberSpace = "am" // application, user; the value is the height of the latest admission
	homeSpace   = "ah" // user; the value is the first application that admitted them

	grantSpace = "ag" // grant
	listSpace  = "al" // user, application, grant
	usageSpace = "ab" // grant
	vaultSpace = "av" // user, application; the value is an address
	endedSpace = "ae" // user, key id; the value is when the grants that end with that key did

	daySpace     = "ad" // application, day
	userDaySpace = "au" // application, day, user

	hiddenSpace   = "ax" // application, target
	hiddenOfSpace = "ay" // owner, application, target
)

func trailingID(key []byte) dash.Identifier {
	return dash.Identifier(key[len(key)-len(dash.Identifier{}):])
}

// counters is numbers stored at a fixed width, so that counting never changes what their storage costs.
type counters []uint64

func (c counters) bytes() []byte {
	var raw []byte
	for _, n := range c {
		raw = append(raw, state.Uint64(n)...)
	}
	return raw
}

// loadCounters reads size counters, which are all 0 if none is stored.
func loadCounters(r state.Reader, key []byte, size int) (c counters, found bool, err error) {
	raw, err := r.Get(key)
	if err != nil || raw == nil {
		return make(counters, size), false, err
	}
	c, err = decodeCounters(state.Entry{Key: key, Value: raw}, size)
	return c, true, err
}

func decodeCounters(e state.Entry, size int) (counters, error) {
	c := make(counters, size)
	if _, err := binary.Decode(e.Value, binary.BigEndian, []uint64(c)); err != nil || len(e.Value) != 8*size {
		return c, fmt.Errorf("%w at %x: it is not %d counters", state.ErrUnreadable, e.Key, size)
	}
	return c, nil
}
