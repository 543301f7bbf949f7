package credential

import (
	"time"

	"github.com/freehold-net/freehold/dash/value"
)

// SignAgain lets a test sign members that a Draft does not have.
func (s Signer) SignAgain(data []byte, now time.Time) ([]byte, error) {
	document, err := value.ParseJSON(data)
	if err != nil {
		return nil, err
	}
	return s.prove(document.Without("proof"), now)
}
