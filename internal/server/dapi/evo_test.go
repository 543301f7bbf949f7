package dapi_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"connectrpc.com/connect"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/server/dapi"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
)

// startForEvo starts a node that makes no blocks of its own accord, and a caller whose paths start with two slashes.
func startForEvo(t *testing.T) (*nodetest.Node, caller) {
	var port int
	n := nodetest.Start(t, func(c *node.Config) { port, c.DAPIPort, c.Heartbeat = c.Port+9, c.Port+9, time.Hour })
	return n, caller{t, fmt.Sprint("http://127.0.0.1:", port, "/"), web}
}

func TestEvoSDKGetsNoStatusThatItBansFor(t *testing.T) {
	n, evo := startForEvo(t)
	evo.result("getTotalCreditsInPlatform", v0(&pb.Empty{}))
	wantStatus(t, evo.send("getPathElements", nil), connect.CodeFailedPrecondition, "does not serve")
	selecting := func(function uint32) []byte {
		return v1(&pb.TypedQuery{Selects: []*pb.TypedQuery_Select{{Function: function}}, Prove: true})
	}
	wantStatus(t, evo.send("getDocuments", selecting(1)), connect.CodeFailedPrecondition, "/count on the native API")
	wantStatus(t, evo.send("getDocuments", selecting(2)), connect.CodeFailedPrecondition, "aggregates")
	wantStatus(t, evo.send("getIdentity", make([]byte, 129<<10)), connect.CodeInvalidArgument, "at most 131072 bytes")
	wantStatus(t, evo.send("getEpochsInfo", proving("getEpochsInfo", &pb.EpochsQuery{Count: 1})), connect.CodeInvalidArgument, "startEpoch")
	running := dapi.Node{Ledger: n.Ledger, Engine: n.Engine, Log: slog.New(slog.DiscardHandler)}
	for _, err := range []error{
		fault.New(fault.Unavailable, "this node's Dash Core cannot answer now"), fault.New(fault.IndexNotReady, "it is being filled"),
		fault.New(fault.Busy, "the queue is full"), errors.New("one record is damaged"),
	} {
		if got := dapi.BroadcastStatusForEvo(t.Context(), running, err); got != connect.CodeFailedPrecondition {
			t.Errorf("%v gives %s", err, got)
		}
	}
}

func TestEvoSDKGetsNoAnswerFromAnOldBlock(t *testing.T) {
	dapi.ShortenBlockAge(t, 0)
	_, evo := startForEvo(t)
	// The second time, no block of the node's start can be mistaken for one that the call asked for.
	for range 2 {
		bintest.Eventually(t, func() error {
			asked := uint64(time.Now().UnixMilli())
			if dated := evo.result("getIdentity", proving("getIdentity", &pb.Blob{Value: make([]byte, 32)})).Metadata.TimeMs; dated < asked {
				return fmt.Errorf("a call at %d has an answer dated %d", asked, dated)
			}
			return nil
		})
	}
}

func TestTheMasternodeHasThePortThatItWasReachedAt(t *testing.T) {
	for host, want := range map[string]int{"127.0.0.1:7423": 7423, "[::1]:2443": 2443, "dapi.example": 0} {
		response := httptest.NewRecorder()
		dapi.New(dapi.Node{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "http://"+host+"/masternodes", nil))
		var listed struct {
			Data []struct {
				Address          string
				PlatformHTTPPort int
			}
		}
		must.Do(json.Unmarshal(response.Body.Bytes(), &listed))
		if len(listed.Data) != 1 || listed.Data[0].Address != host || listed.Data[0].PlatformHTTPPort != want {
			t.Errorf("%s lists %v", host, listed.Data)
		}
	}
}
