package client_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/fault"
)

func TestTheClientTakesAnswersAndEventsOfOnlySoManyBytes(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/v1/status" {
			fmt.Fprint(w, "{}", strings.Repeat(" ", 64<<20-2), "x")
			return
		}
		for _, size := range []int{1<<20 - 100, 1 << 20} {
			fmt.Fprintf(w, "id: 1\ndata: {\"type\":%q}\n\n", strings.Repeat("x", size))
		}
	}))
	defer node.Close()
	c := ok(client.New(node.URL))
	if _, err := c.Status(t.Context()); !errors.Is(err, fault.LimitExceeded) {
		t.Errorf("a byte past 64 MiB gave %v", err)
	}
	var got []error
	for _, err := range c.Subscribe(t.Context(), client.RecordFilter{}) {
		if got = append(got, err); len(got) > 2 {
			break
		}
	}
	if len(got) != 2 || got[0] != nil || !errors.Is(got[1], fault.LimitExceeded) {
		t.Errorf("the stream gave %v", got)
	}
}
