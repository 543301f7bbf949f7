package cli

import (
	"errors"
	"testing"

	"github.com/freehold-net/freehold/fault"
)

func TestAFileToShowHasOnlySoManyBytes(t *testing.T) {
	held := make(heldFile, 64<<20-1, 64<<20)
	if _, err := held.Write([]byte{0}); err != nil {
		t.Errorf("the last byte: %v", err)
	}
	if _, err := held.Write([]byte{0}); !errors.Is(err, fault.LimitExceeded) {
		t.Errorf("one more: %v", err)
	}
}
