//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/client/vault"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/model"
)

// leavers is a validator and two followers, all in the directory, and a vault of alice's that starts on the first follower.
type leavers struct {
	*testing.T
	hub, a, b *bintest.Node
	alice     *client.Account
	contract  common.Address
	// files is what every write that was acknowledged has left.
	files map[string]string
}

func startLeavers(t *testing.T) *leavers {
	local := node.LocalNetwork{Dir: t.TempDir(), Validators: 1, Followers: 2, Port: bintest.Ports(t), Faucet: true}
	must.Get(local.Init())
	var nodes []*bintest.Node
	for i := range 3 {
		nodes = append(nodes, bintest.Launch(t, local.NodeDir(i), local.NodePort(i), "start", "--data", local.NodeDir(i)))
	}
	w := &leavers{T: t, hub: nodes[0], a: nodes[1], b: nodes[2], files: map[string]string{}}
	for _, n := range nodes {
		n.Await()
		n.Home = w.hub.Home
	}
	for _, n := range nodes[1:] {
		w.hub.Run("--home", filepath.Join(w.hub.Dir, "home"), "network", "vouch", filepath.Join(n.Dir, "validator.json"))
	}
	w.hub.Run("identity", "create", "alice")
	w.hub.Run("social", "post", "Hello")
	keys := must.Get(client.RestoreKeys(w.field(w.hub, "phrase", "identity", "phrase", "alice")))
	w.alice = must.Get(w.hub.Client.FindAccount(t.Context(), keys))
	bintest.Eventually(t, func() error {
		if slices.ContainsFunc(must.Get(w.hub.Client.Directory(t.Context())).Nodes, func(n model.Node) bool { return n.ListedAt == 0 }) {
			return errors.New("a node is not listed")
		}
		return nil
	})
	w.catchUp(w.a)
	w.contract = common.HexToAddress(w.field(w.a, "address", "vault", "create", "--strict"))
	return w
}

func (w *leavers) field(n *bintest.Node, name string, args ...string) string {
	w.Helper()
	return strings.TrimSpace(string(n.Run(append(args, "--field", name)...)))
}

// catchUp waits until nodes have all that the validator has, since each command is a new client that has seen nothing.
func (w *leavers) catchUp(nodes ...*bintest.Node) {
	height := must.Get(w.hub.Client.Status(w.Context())).Height
	for _, n := range nodes {
		bintest.Eventually(w, func() error {
			if status, err := n.Client.Status(w.Context()); err != nil || status.Height < height {
				return fmt.Errorf("%s is behind: %w", n.URL, err)
			}
			return nil
		})
	}
}

func (w *leavers) server(n *bintest.Node) vault.Server {
	return must.Get(w.hub.Client.VaultServerAt(w.Context(), n.URL))
}

func (w *leavers) at(n *bintest.Node) *client.Vault {
	return must.Get(w.alice.VaultAt(w.Context(), w.server(n), w.contract))
}

func (w *leavers) put(v *client.Vault, name, contents string) error {
	err := v.Put(w.Context(), name, strings.NewReader(contents))
	if err == nil {
		w.files[name] = contents
	}
	return err
}

func (w *leavers) refused(err error, code fault.Code) {
	w.Helper()
	if !errors.Is(err, code) {
		w.Fatalf("got %v, want %s", err, code)
	}
}

// wantWholeAt checks, through the validator, that a node keeps the vault with every file.
func (w *leavers) wantWholeAt(n *bintest.Node) {
	w.Helper()
	w.catchUp(n)
	v := must.Get(w.alice.Vault(w.Context(), w.contract))
	if names, err := v.List(w.Context(), common.Address{}); v.Address != w.server(n).Address || len(names) != len(w.files) {
		w.Fatalf("the vault is at %s with %d of %d files: %v", v.URL, len(names), len(w.files), err)
	}
	for name, want := range w.files {
		var got bytes.Buffer
		if err := v.Get(w.Context(), name, &got); err != nil || got.String() != want {
			w.Fatalf("%s holds %.20q: %v", name, got.String(), err)
		}
	}
}

func (w *leavers) holds(n *bintest.Node) bool {
	_, err := os.Stat(filepath.Join(n.Dir, "vault", "keys", strings.ToLower(w.contract.Hex()[2:])))
	return err == nil
}

func (w *leavers) awaitErased(n *bintest.Node) {
	w.Helper()
	bintest.Eventually(w, func() error {
		if w.holds(n) {
			return errors.New("the vault's key is still there")
		}
		return nil
	})
}

// cutOff starts a move, and does something once all its files are copied and checked, and before its end is recorded.
func (w *leavers) cutOff(to *bintest.Node, meanwhile func(cancel func())) error {
	ctx, cancel := context.WithCancel(w.Context())
	defer cancel()
	_, err := w.alice.MoveVault(ctx, w.contract, w.server(to), client.MoveOptions{Progress: func(done, total int64) {
		if done == total {
			meanwhile(cancel)
		}
	}})
	return err
}

func TestAVaultOutlivesMovesCrashesAndTheLossOfItsNode(t *testing.T) {
	t.Parallel()
	w, ctx := startLeavers(t), t.Context()
	address := w.contract.Hex()
	opened := must.Get(w.alice.Vault(ctx, w.contract))
	must.Do(w.put(opened, "large", strings.Repeat("\x00large", 1<<20)))

	t.Log("a move under writes loses none that was acknowledged")
	stop, stopped := make(chan struct{}), make(chan error)
	go func() {
		for i := 0; ; i++ {
			err := w.put(opened, fmt.Sprint("note ", i%20), fmt.Sprint(i))
			if err != nil && !errors.Is(err, fault.VaultMoving) && !errors.Is(err, fault.VaultMoved) {
				stopped <- err
				return
			}
			select {
			case <-stop:
				stopped <- nil
				return
			default:
			}
		}
	}()
	unconfirmed := w.field(w.hub, "unconfirmed", "vault", "move", address, "--to", w.b.URL)
	close(stop)
	if err := <-stopped; err != nil || unconfirmed != "[]" || w.holds(w.a) {
		t.Fatalf("a write failed with %v; unconfirmed: %s", err, unconfirmed)
	}
	must.Do(w.put(opened, "followed", "by a handle from before"))
	w.wantWholeAt(w.b)
	w.refused(w.at(w.a).Get(ctx, "large", io.Discard), fault.VaultMoved)
	w.refused(w.at(w.a).Create(ctx, true), fault.VaultMoved)
	if got := string(w.a.Run("vault", "get", address, "followed")); got != w.files["followed"] || w.field(w.a, "exists", "vault", "show", address) != "true" {
		t.Errorf("through the old node: %q", got)
	}

	t.Log("a server that only says that it has the files does not get the vault")
	_, err := w.alice.MoveVault(ctx, w.contract, emptyServer(t), client.MoveOptions{})
	if !errors.Is(err, fault.Vault) || !strings.Contains(err.Error(), "differs") {
		t.Fatalf("got %v", err)
	}
	w.hub.Run("vault", "move", address, "--abandon")
	w.wantWholeAt(w.b)

	t.Log("a move that is cut off freezes the vault until it is abandoned")
	if w.cutOff(w.a, func(cancel func()) { cancel() }) == nil {
		t.Fatal("the move was not cut off")
	}
	w.b.Crash()
	w.catchUp(w.b)
	w.refused(w.put(opened, "frozen", "out"), fault.VaultMoving)
	w.wantWholeAt(w.b)
	w.hub.Run("vault", "move", address, "--abandon")
	w.awaitErased(w.a)
	must.Do(w.put(opened, "thawed", "in"))

	t.Log("a move that is abandoned under it cannot finish")
	w.refused(w.cutOff(w.a, func(func()) { must.Get(w.alice.AbandonVaultMove(ctx, w.contract)) }), fault.VaultPlaceChanged)
	w.wantWholeAt(w.b)

	t.Log("it is repeated after the new server crashes, and the old one erases when it runs again")
	_ = w.cutOff(w.a, func(cancel func()) { cancel() })
	w.a.Crash()
	w.catchUp(w.a)
	must.Do(w.cutOff(w.a, func(func()) { w.b.Kill() }))
	w.wantWholeAt(w.a)
	if !w.holds(w.b) {
		t.Fatal("a dead server erased its copy")
	}
	w.b.Relaunch()
	w.b.Await()
	w.catchUp(w.b)
	w.awaitErased(w.b)
	w.hub.Run("vault", "move", address, "--to", w.a.URL)

	t.Log("an import takes the newest files from a server that answers, and else those of the archive")
	archive := filepath.Join(t.TempDir(), "alice.zip")
	w.hub.Run("identity", "export", archive)
	must.Do(w.put(opened, "after the export", "kept"))
	w.catchUp(w.b)
	if w.field(w.b, "vaults.0.moved", "identity", "import", archive) != "true" {
		t.Error("the vault was not moved")
	}
	w.wantWholeAt(w.b)
	w.b.Kill()
	w.catchUp(w.a)
	w.wantExportsToNameTheVault()
	var done struct{ Missing []string }
	if err := json.Unmarshal(w.a.Run("identity", "import", archive, "--json"), &done); err != nil || done.Missing == nil || len(done.Missing) > 0 {
		t.Errorf("missing: %v, %v", done.Missing, err)
	}
	delete(w.files, "after the export")
	w.wantWholeAt(w.a)

	t.Log("a server that was given up for lost keeps its newer files, closed")
	w.b.Relaunch()
	w.b.Await()
	w.catchUp(w.b)
	w.refused(w.at(w.b).Get(ctx, "large", io.Discard), fault.VaultMoved)
	_, err = w.alice.MoveVault(ctx, w.contract, w.server(w.b), client.MoveOptions{})
	w.refused(err, fault.VaultAlreadyExists)
	w.b.Run("vault", "move", address, "--record-only")
	w.files["after the export"] = "kept"
	w.wantWholeAt(w.b)
	w.hub.Run("vault", "move", address, "--to", w.a.URL, "--replace")
	w.wantWholeAt(w.a)
	w.hub.Run("vault", "terminate", address)
	w.awaitErased(w.a)
}

// wantExportsToNameTheVault is for when its server is down. Programs decode what `social export` prints into a client.Archive.
func (w *leavers) wantExportsToNameTheVault() {
	name, dir := "vault "+strings.ToLower(w.contract.Hex()), w.TempDir()
	var all struct{ Missing []string }
	must.Do(json.Unmarshal(w.a.Run("identity", "export", filepath.Join(dir, "identity.zip"), "--json"), &all))
	if !slices.Contains(all.Missing, name) {
		w.Errorf("identity export lacks %q", all.Missing)
	}
	var archive client.Archive
	err := json.Unmarshal(w.a.Run("social", "export", filepath.Join(dir, "social.zip"), "--json"), &archive)
	if err != nil || len(archive.Missing) != 0 || len(archive.Omitted) != 1 || archive.Omitted[0].Name != name {
		w.Errorf("social export gave %+v, %v", archive, err)
	}
}
