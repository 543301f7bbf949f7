//go:build interop

// Package libsodium_test shows that libsodium opens Freehold's sealed user data, and the reverse.
package libsodium_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
)

func TestLibsodiumOpensSealedChunks(t *testing.T) {
	if out, err := exec.CommandContext(t.Context(), "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund").CombinedOutput(); err != nil {
		t.Fatalf("npm ci: %v\n%s", err, out)
	}
	const owner, peer = dsnp.UserID(1<<63 + 5), dsnp.UserID(478)
	secret, peerKey := userdata.SecretKey{1, 2, 3}, userdata.SecretKey{4, 5, 6}.Public()
	random := rand.New(rand.NewPCG(1, 2))
	edges := make([]userdata.Edge, 2000)
	for i := range edges {
		edges[i] = userdata.Edge{UserID: dsnp.UserID(random.Uint64()), Since: random.Int64N(2e9)}
	}
	for _, kind := range []userdata.Type{userdata.PrivateFollows, userdata.PrivateConnections} {
		chunks, err := userdata.Spec.Encode(kind, userdata.Records{Edges: edges}, userdata.Recipient{Key: secret.Public()})
		if err != nil || len(chunks) < 2 {
			t.Fatalf("made %d chunks: %v", len(chunks), err)
		}
		got := askLibsodium(t, map[string]any{
			"type": kind, "chunks": chunks, "secret": secret[:], "owner": owner, "peer": peer, "peerKey": peerKey.Data,
		})
		if !slices.Equal(got.Edges, edges) {
			t.Errorf("%s: libsodium read %d edges, which differ from the %d written", kind, len(got.Edges), len(edges))
		}
		if back, err := userdata.Spec.Open(kind, userdata.Chunk{Data: got.FirstTen}, secret); err != nil || !slices.Equal(back.Edges, edges[:10]) {
			t.Errorf("%s: libsodium's chunk opened as %v, %v", kind, back, err)
		}
		if subkey, err := secret.Subkey(peerKey, peer); err != nil || subkey.PRId(owner, peer) != got.PRId {
			t.Errorf("libsodium derives the PRId %x, and Freehold another: %v", got.PRId, err)
		}
	}
}

type answer struct {
	Edges    []userdata.Edge
	PRId     userdata.PRId
	FirstTen []byte
}

func askLibsodium(t *testing.T, question map[string]any) (got answer) {
	t.Helper()
	input, err := json.Marshal(question)
	if err != nil {
		t.Fatal(err)
	}
	node := exec.CommandContext(t.Context(), "node", "open.mjs")
	node.Stdin, node.Stderr = bytes.NewReader(input), os.Stderr
	output, err := node.Output()
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(output, &got); err != nil {
		t.Fatal(err)
	}
	return got
}
