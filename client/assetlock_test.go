package client_test

import (
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
)

func TestOtherJSONNestsAtMost10000Deep(t *testing.T) {
	for depth, want := range map[int]string{10_000: "privateKey is not", 10_001: "max depth"} {
		text := `{"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
		if _, err := client.ParseAssetLock([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d deep: got %v", depth, err)
		}
	}
}
