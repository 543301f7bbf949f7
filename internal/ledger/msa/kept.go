package msa

import (
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/state"
)

// What is kept only so that Frequency's clients can read back what they wrote. No rule depends on it.

// storedIdle belongs to one revision of a delegation, so whatever ends or replaces that ends it too.
type storedIdle struct {
	Revision uint64
	Intents  []uint16
}

func idleKey(user, provider dsnp.UserID) []byte {
	return state.Key(idleSpace, part(user), part(provider))
}

// SaveIdleIntents notes the ids in the delegation just defined under which nothing can be written.
func SaveIdleIntents(w state.Writer, user, provider dsnp.UserID, intents []uint16) error {
	if len(intents) == 0 {
		return nil
	}
	delegation, err := social.LoadDelegation(w, user, provider)
	if err != nil {
		return err
	}
	save(w, idleKey(user, provider), storedIdle{delegation.Revision, intents})
	return nil
}

// IdleIntents reads those of the delegation in force, in order.
func IdleIntents(r state.Reader, user, provider dsnp.UserID) ([]uint16, error) {
	stored, found, err := load[storedIdle](r, idleKey(user, provider))
	if !found {
		return nil, err
	}
	delegation, err := social.LoadDelegation(r, user, provider)
	if err != nil || !delegation.InForce() || delegation.Revision != stored.Revision {
		return nil, err
	}
	return stored.Intents, nil
}

// SaveCommitment stores a user's recovery commitment. Freehold has no recovery providers to act on one.
func SaveCommitment(w state.Writer, user dsnp.UserID, commitment [32]byte) {
	save(w, state.Key(commitmentSpace, part(user)), commitment)
}

// LoadCommitment reads it.
func LoadCommitment(r state.Reader, user dsnp.UserID) ([32]byte, bool, error) {
	return loadIfActive[[32]byte](r, commitmentSpace, user)
}
