//go:build interop

// Package frequency_test runs Frequency's stock packages, in these scripts and in examples/frequency, against the real binary.
package frequency_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/dsnptest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

const examples = "../../examples/frequency/"

// world is a node of its own for each scenario, so that User Ids count from 1.
type world struct {
	*bintest.Node
	t   *testing.T
	env []string
}

func (w *world) node(scheme string, args ...string) []byte {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), bintest.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", args...)
	cmd.Env = slices.Concat(os.Environ(), w.env, []string{"FREEHOLD_NODE=" + w.URL, fmt.Sprintf("FREQUENCY_URL=%s://127.0.0.1:%d", scheme, w.Port+4)})
	return bytes.TrimSpace(bintest.Output(w.t, cmd))
}

func (w *world) user() *client.Account {
	return must.Get(w.Client.CreateIdentity(w.t.Context(), client.NewKeys(), must.Get(w.Client.Faucet(w.t.Context()))))
}

func (w *world) delegate(user, provider *client.Account, t dsnp.AnnouncementType) {
	ctx := w.t.Context()
	offer := must.Get(user.OfferDelegation(ctx, must.Get(user.UserID(ctx)), must.Get(provider.UserID(ctx)), client.Permissions{Announcements: []dsnp.AnnouncementType{t}}))
	must.Get(provider.AcceptDelegation(ctx, offer))
}

func TestStockClients(t *testing.T) {
	for _, dir := range []string{examples, "."} {
		install := exec.CommandContext(t.Context(), "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
		install.Dir = dir
		bintest.Output(t, install)
	}
	for name, scenario := range map[string]func(*testing.T, *world){
		"batches": validateBatches, "calls": makeOtherCalls, "graph": importAndWritePages, "provider": runProviderExample,
		"story1": playStory("1"), "story2": playStory("2"), "template": runTemplate, "gateway": callAsGatewayDoes,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario(t, &world{Node: bintest.Dev(t), t: t})
		})
	}
}

func validateBatches(t *testing.T, w *world) {
	ctx := t.Context()
	provider, alice, bob := w.user(), w.user(), w.user()
	unused := dsnptest.Announcements(dsnp.Broadcast, 30)
	var want []string
	row := func(author dsnp.UserID, valid bool) dsnp.Announcement {
		a := unused[0]
		if unused, a.FromID = unused[1:], author; valid {
			want = append(want, fmt.Sprintf(`{"announcementType":2,"contentHash":%q,"fromId":"%d","url":%q}`, a.ContentHash, author, a.URL))
		}
		return a
	}
	publish := func(extraLength uint64, rows ...dsnp.Announcement) {
		upload := must.Get(provider.Upload(ctx, must.Get(batch.Write(rows))))
		must.Get(provider.PublishBatch(ctx, dsnp.Broadcast, client.Batch{URL: upload.URL, Hash: upload.Hash, Length: uint64(upload.Size) + extraLength}))
	}
	publish(0, row(1, true), row(2, false))
	w.delegate(alice, provider, dsnp.Broadcast)
	w.delegate(bob, provider, dsnp.Reply)
	repeated := row(2, true)
	publish(0, repeated, row(3, false), row(math.MaxUint64, false), repeated)
	publish(1, row(2, false))
	for range 10 { // These make a second page of messages.
		must.Get(bob.PublishAnnouncement(ctx, row(3, true)))
	}
	must.Get(alice.RevokeDelegation(ctx, 2, 1, client.Permissions{}))
	publish(0, row(2, false), row(1, true))

	for _, scheme := range []string{"ws", "http"} {
		if got := string(w.node(scheme, examples+"batches.js")); got != strings.Join(want, "\n") {
			t.Errorf("over %s the valid rows are\n%s\nand not\n%s", scheme, got, strings.Join(want, "\n"))
		}
	}
}

func makeOtherCalls(t *testing.T, w *world) {
	provider, alice := w.user(), w.user()
	w.delegate(alice, provider, dsnp.Reply)
	added, _, err := alice.UpdateKeys(t.Context(), []dash.Key{{Type: dash.Sr25519, Purpose: dash.Authentication, SecurityLevel: dash.High}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	must.Get(provider.PublishAnnouncement(t.Context(), dsnptest.Announcements(dsnp.Broadcast, 1)[0]))
	must.Get(alice.Social().Follow(t.Context(), 1))
	want := fmt.Sprintf(`{"spec":"freehold","syncing":false,"schema":"PublicKey AvroBinary Itemized AppendOnly+SignatureRequired","noSchema":true,`+
		`"largest":"18446744073709551615","key":"0x%x","granted":[18],"providers":[1],"authors":[1],"pages":[8],"toldOfV1":true}`, added[0].Data)
	if got := string(w.node("ws", "calls.mjs", "2", "1")); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func importAndWritePages(t *testing.T, w *world) {
	for _, name := range []string{"alice", "bob", "carol"} {
		w.Run("identity", "create", name)
	}
	many := []string{"2"}
	for i := range uint64(600) {
		many = append(many, fmt.Sprint((i+2)*0x9e3779b97f4a7c15>>24))
	}
	asAlice := func(args ...string) []byte { return w.Run(append([]string{"social", "--as", "alice"}, args...)...) }
	asAlice(append([]string{"follow", "--unchecked"}, many...)...)
	asAlice("follow", "77", "--unchecked", "--private", "--form", "frequency")
	asAlice("connect", "bob", "--form", "frequency")
	asAlice("rotate-key")
	w.Run("social", "connect", "alice", "--as", "carol")
	w.env = []string{"GRAPH_KEYS=" + string(asAlice("secret-keys", "--json"))}

	for _, tc := range []struct {
		schema string
		t      userdata.Type
		list   []string
		before []string
	}{
		{"8", userdata.PublicFollows, []string{"following"}, many},
		{"9", userdata.PrivateFollows, []string{"following", "--private"}, []string{"77"}},
		{"10", userdata.PrivateConnections, []string{"connections"}, []string{"2"}},
	} {
		var imported []edge
		if err := json.Unmarshal(w.node("ws", examples+"graph.js", "1", tc.schema), &imported); err != nil || !names(imported, tc.before) {
			t.Fatalf("the SDK reads %s as %v: %v", tc.t, imported, err)
		}
		write := w.Command("social", "write-pages", string(tc.t), "-", "--as", "alice")
		write.Stdin = bytes.NewReader(w.node("ws", examples+"graph.js", "1", tc.schema, "3"))
		bintest.Output(t, write)
		var lists map[string][]edge
		err := json.Unmarshal(asAlice(append(tc.list, "--json")...), &lists)
		if got := lists[tc.list[0]]; err != nil || !names(got, append(tc.before, "3")) {
			t.Errorf("after the SDK's change %s are %v: %v", tc.t, got, err)
		}
	}
	if shown := w.Run("social", "connections", "--as", "carol"); !bytes.Contains(shown, []byte("true")) {
		t.Errorf("carol does not recognise the SDK's PRId:\n%s", shown)
	}
}

type edge struct{ UserID string }

func names(edges []edge, want []string) bool {
	var got []string
	for _, e := range edges {
		got = append(got, e.UserID)
	}
	return slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}
