//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/service/sites"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
	"github.com/freehold-net/freehold/sdac"
)

// bucketOperator has a bucket and a recovery key.
type bucketOperator struct {
	t               *testing.T
	bucket          *s3test.Bucket
	keyFile, public string
}

func newBucketOperator(t *testing.T) *bucketOperator {
	o := &bucketOperator{t: t, bucket: s3test.New(t), keyFile: filepath.Join(t.TempDir(), "recovery.key")}
	o.public = o.run("bucket", "key", o.keyFile, "--field", "publicKey")
	o.refused("exists already", "bucket", "key", o.keyFile)
	return o
}

func (o *bucketOperator) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(o.t.Context(), bintest.Binary(o.t), args...)
	cmd.Env = append(os.Environ(), "FREEHOLD_BUCKET_ACCESS_KEY=access", "FREEHOLD_BUCKET_SECRET_KEY=secret")
	return cmd
}

func (o *bucketOperator) run(args ...string) string {
	o.t.Helper()
	return strings.TrimSpace(string(bintest.Output(o.t, o.command(args...))))
}

func (o *bucketOperator) refused(want string, args ...string) {
	o.t.Helper()
	if output, err := o.command(args...).CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
		o.t.Fatalf("%q printed %s, want %q", args, output, want)
	}
}

func (o *bucketOperator) move(door *s3test.Door, dir string) []string {
	return []string{"bucket", "move", door.URL, "--data", dir, "--public-key", o.public, "--lease", "3s"}
}

func (o *bucketOperator) takeover(dir string, flags ...string) []string {
	return append([]string{"bucket", "takeover", o.bucket.Door().URL, "--data", dir, "--recovery-key", o.keyFile}, flags...)
}

// patiently repeats what a busy machine can make fail, by keeping a node from renewing its short lease.
func patiently[T any](t *testing.T, do func() (T, error)) (result T) {
	t.Helper()
	bintest.Eventually(t, func() (err error) {
		result, err = do()
		return err
	})
	return result
}

func awaitRefusal(t *testing.T, code fault.Code, text string, do func() error) {
	t.Helper()
	bintest.Eventually(t, func() error {
		if err := do(); !errors.Is(err, code) || !strings.Contains(err.Error(), text) {
			return fmt.Errorf("got %v, want %s with %q", err, code, text) //nolint:errorlint // It may be nil.
		}
		return nil
	})
}

// hoarder writes to a vault and uploads, and remembers what was acknowledged.
type hoarder struct {
	t        *testing.T
	keys     *client.Keys
	contract common.Address

	sent           atomic.Int64
	mu             sync.Mutex
	files, uploads []int64
}

func hoarded(number int64) []byte { // Every fourth is too large for the database.
	return bytes.Repeat(fmt.Append(nil, number, " "), 1+int(number%4/3)*150_000)
}

func (h *hoarder) at(n *bintest.Node) (*client.Account, *client.Vault) {
	account := must.Get(n.Client.FindAccount(h.t.Context(), h.keys))
	return account, must.Get(account.Vault(h.t.Context(), h.contract))
}

func (h *hoarder) step(kept *[]int64, store func(ctx context.Context, number int64) error) func(context.Context) error {
	return func(ctx context.Context) error {
		number := h.sent.Add(1)
		if err := store(ctx, number); err != nil {
			return err
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		*kept = append(*kept, number)
		return nil
	}
}

// keepWriting returns once some more writes of each kind have been acknowledged, and leaves them going.
func (h *hoarder) keepWriting(n *bintest.Node) (stop func()) {
	account, vault := h.at(n)
	files, uploads := len(h.files)+5, len(h.uploads)+5
	stop = keepDoing(h.t, 40*time.Millisecond,
		h.step(&h.files, func(ctx context.Context, number int64) error {
			return vault.Put(ctx, fmt.Sprint(number), strings.NewReader(fmt.Sprint("file ", number)))
		}),
		h.step(&h.uploads, func(ctx context.Context, number int64) error {
			_, err := account.Upload(ctx, hoarded(number))
			return err
		}))
	bintest.Eventually(h.t, func() error {
		h.mu.Lock()
		defer h.mu.Unlock()
		if len(h.files) < files || len(h.uploads) < uploads {
			return errors.New("too few writes are acknowledged")
		}
		return nil
	})
	return stop
}

func readVault(ctx context.Context, v *client.Vault, name string) (string, error) {
	var got strings.Builder
	err := v.Get(ctx, name, &got)
	return got.String(), err
}

func (h *hoarder) audit(n *bintest.Node) {
	h.t.Helper()
	_, vault := h.at(n)
	for _, number := range h.files {
		if got := patiently(h.t, func() (string, error) { return readVault(h.t.Context(), vault, fmt.Sprint(number)) }); got != fmt.Sprint("file ", number) {
			h.t.Fatalf("file %d holds %q", number, got)
		}
	}
	for _, number := range h.uploads {
		if _, err := n.Client.Content(h.t.Context(), dsnp.SHA256.Sum(hoarded(number))); err != nil {
			h.t.Fatalf("upload %d: %v", number, err)
		}
	}
	h.t.Logf("found all %d vault writes and %d uploads that were acknowledged", len(h.files), len(h.uploads))
}

func launchDev(t *testing.T, dir string, port int, flags ...string) *bintest.Node {
	n := bintest.Launch(t, dir, port, append([]string{"dev", "--data", dir, "--port", strconv.Itoa(port)}, flags...)...)
	n.Await()
	return n
}

func TestANetworkOfOneOutlivesItsDisk(t *testing.T) {
	t.Parallel()
	ctx, o, n := t.Context(), newBucketOperator(t), bintest.Dev(t)
	w, bobKeys, door := newWriter(t, n.Client), client.NewKeys(), o.bucket.Door()
	bob := sdac.Grant{Grantee: sdac.Identity(newAccount(t, n.Client, bobKeys).ID()), Rights: datona.MayRead}
	vault := must.Get(w.account.CreateVault(ctx, sdac.Terms{Kind: sdac.Members, Grants: []sdac.Grant{bob}}, true))
	h, address := &hoarder{t: t, keys: w.keys, contract: vault.Contract}, must.Get(n.Client.Status(ctx)).VaultAddress
	h.keepWriting(n)()

	// A move that is cut short leaves the node as it was, and is finished by repeating it.
	o.refused("is running", o.move(door, n.Dir)...)
	stopCleanly(t, n)
	door.Set(s3test.On("PUT", "backups/", s3test.Fail))
	o.refused("failing", o.move(door, n.Dir)...)
	door.Set(s3test.Down)
	n.Crash()
	awaitOutput(t, n, "on the node's disk", "vault", "show", vault.Contract.Hex())
	if !strings.Contains(n.Output(), "a move to a bucket was not finished") {
		t.Error("the node does not warn of the unfinished move")
	}
	// What the operator decides after the backup counts too.
	pardoned, banned, deployer := []byte("pardoned"), dsnp.SHA256.Sum([]byte("banned")).CID(), w.account.ID().String()
	o.run("content", "block", dsnp.SHA256.Sum(pardoned).CID(), "--data", n.Dir)
	o.run("deployer", "add", deployer, "--data", n.Dir)
	h.keepWriting(n)()
	stopCleanly(t, n)
	door.Set(nil)
	var sent struct{ Bytes, NewBytes int }
	must.Do(json.Unmarshal([]byte(o.run(append(o.move(door, n.Dir), "--json")...)), &sent))
	if sent.NewBytes == 0 || sent.NewBytes >= sent.Bytes {
		t.Errorf("the second try sent %+v", sent)
	}
	o.run("deployer", "remove", deployer, "--data", n.Dir)
	former, expires := must.Get(sites.Open(n.Dir)), uint64(time.Now().UnixMilli())
	must.Do(former.TakeName(w.account.ID(), "kept.test"))
	must.Do(former.Spend([32]byte{1}, expires))
	n.Crash()
	awaitOutput(t, n, "in a bucket", "vault", "show", vault.Contract.Hex())
	o.run("content", "unblock", dsnp.SHA256.Sum(pardoned).CID(), "--data", n.Dir)
	must.Get(w.account.Upload(ctx, pardoned))
	o.run("content", "block", banned, "--data", n.Dir)

	// It is killed under writes, and then destroyed under writes, just after a revocation.
	stopLedger, stop := keepDoing(t, 40*time.Millisecond, w.write), h.keepWriting(n)
	n.Crash()
	w.progress(2)
	stopLedger()
	successor := filepath.Join(t.TempDir(), "second")
	o.refused("--sign-after", o.takeover(successor)...)
	patiently(t, func() (*client.Receipt, error) { return vault.Revoke(ctx, bob.Grantee) })
	n.Kill()
	stop()
	must.Do(os.RemoveAll(n.Dir))
	o.run(o.takeover(successor, "--sign-after", "1")...)
	o.run("check", "--data", successor)
	n = launchDev(t, successor, n.Port, "--bucket-backup-every", "1s")
	h.audit(n)
	w.audit(n.Client)
	must.Get(n.Client.Content(ctx, dsnp.SHA256.Sum(pardoned)))
	awaitRefusal(t, fault.Forbidden, "blocked", func() error { return second(w.account.Upload(ctx, []byte("banned"))) })
	if listed := o.run("deployer", "list", "--data", successor); strings.Contains(listed, deployer) {
		t.Errorf("a deployer is back: %s", listed)
	}
	if kept := must.Get(sites.Open(successor)); kept.CheckName([32]byte{2}, "kept.test") == nil || kept.Spend([32]byte{1}, expires) == nil {
		t.Error("a deployer's host name or spent request was forgotten")
	}

	// Another takes over while this one runs, takes writes and makes backups.
	stop = h.keepWriting(n)
	awaitBackups(t, o, 2)
	third := filepath.Join(t.TempDir(), "third")
	o.run(o.takeover(third, "--sign-after", "1")...)
	awaitExit(t, n)
	stop()
	if !strings.Contains(n.Output(), "another node has taken over") || n.ExitCode() == 0 {
		t.Fatalf("the old node ended with status %d", n.ExitCode())
	}
	o.refused("another node has taken over", "dev", "--data", n.Dir, "--port", strconv.Itoa(n.Port))
	n = launchDev(t, third, n.Port)
	h.audit(n)
	w.audit(n.Client)
	if got := must.Get(n.Client.Status(ctx)).VaultAddress; got != address {
		t.Fatalf("the vault server was %s, and is %s", address, got)
	}
	_, bobs := (&hoarder{t: t, keys: bobKeys, contract: vault.Contract}).at(n)
	awaitRefusal(t, fault.Permission, "", func() error { return second(readVault(ctx, bobs, fmt.Sprint(h.files[0]))) })

	o.expectErasure(n, vault)
}

func second[T any](_ T, err error) error { return err }

func awaitBackups(t *testing.T, o *bucketOperator, count int) {
	t.Helper()
	bintest.Eventually(t, func() error {
		if got := len(o.bucket.Objects("backups/")); got < count {
			return fmt.Errorf("the bucket has %d backups", got)
		}
		return nil
	})
}

// expectErasure ends a vault, and then looks for its key in everything that the bucket and the recovery key give.
func (o *bucketOperator) expectErasure(n *bintest.Node, vault *client.Vault) {
	t, url := o.t, o.bucket.Door().URL
	key := must.Get(os.ReadFile(must.Get(filepath.Glob(filepath.Join(n.Dir, "vault", "keys", "*")))[0]))
	hasKey := func(height string) (found bool) {
		dir := filepath.Join(t.TempDir(), "fetched")
		o.run("bucket", "fetch", url, dir, "--recovery-key", o.keyFile, "--height", height)
		must.Do(filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
			found = found || (err == nil && !entry.IsDir() && bytes.Contains(must.Get(os.ReadFile(path)), key))
			return err
		}))
		o.run("check", "--data", dir)
		return found
	}
	oldest := o.run("bucket", "backups", url, "--recovery-key", o.keyFile, "--field", "backups.0.height")
	if !hasKey(oldest) {
		t.Fatal("a backup does not give the key of a live vault")
	}
	bintest.Eventually(t, func() error {
		_, cause := vault.Terminate(t.Context())
		if info, err := n.Client.VaultInfo(t.Context(), vault.Contract, common.Address{}); err != nil || !info.Erased {
			return errors.Join(errors.New("the vault is not erased"), cause, err)
		}
		return nil
	})
	if hasKey(oldest) || hasKey("0") || len(o.bucket.Objects("keys/")) > 0 {
		t.Fatal("the key has outlived its vault")
	}
}

func TestANodeWhoseBucketIsDownRefusesAndLosesNothing(t *testing.T) {
	t.Parallel()
	ctx, o, local := t.Context(), newBucketOperator(t), initLocal(t, 1, 0)
	door := o.bucket.Door()
	o.run(o.move(door, local.NodeDir(0))...) // It has never run.
	n := launchLocal(t, local, 0, "--bucket-timeout", "2s")
	n.Await()
	w := newWriter(t, n.Client)
	vault := patiently(t, func() (*client.Vault, error) {
		return w.account.CreateVault(ctx, sdac.Terms{Kind: sdac.Members}, false)
	})
	h := &hoarder{t: t, keys: w.keys, contract: vault.Contract}
	stop := h.keepWriting(n)
	picture := []byte("a picture")
	bintest.Eventually(t, func() error { return second(w.account.Upload(ctx, picture)) })
	expectRefusals := func() {
		awaitRefusal(t, fault.Unavailable, "taken over", func() error { return second(n.Client.Content(ctx, dsnp.SHA256.Sum(picture))) })
		awaitRefusal(t, fault.Unavailable, "taken over", func() error { return second(n.Client.Identity(ctx, w.account.ID())) })
		awaitProbe(t, n, "/v1/status", http.StatusOK, "bucketDown")
		awaitProbe(t, n, "/readyz", http.StatusServiceUnavailable, "bucket")
		awaitRefusal(t, fault.Unavailable, "bucket", func() error { return second(readVault(ctx, vault, fmt.Sprint(h.sent.Load()))) })
		awaitRefusal(t, fault.Unavailable, "bucket", func() error { return vault.Put(ctx, "refused", strings.NewReader("no")) })
		awaitRefusal(t, fault.Unavailable, "bucket", func() error { return second(w.account.Upload(ctx, []byte("refused"))) })
		awaitRefusal(t, fault.Unavailable, "bucket", func() error { return w.write(ctx) })
	}

	door.Set(func(s3test.Request) s3test.Fate { return s3test.Stall })
	expectRefusals()
	door.Release()
	stop()
	awaitProbe(t, n, "/readyz", http.StatusOK, "")
	h.keepWriting(n)()
	n.Run("backup", filepath.Join(t.TempDir(), "copy"), "--data", n.Dir)
	// Until the year 2286 a time in seconds is written as its first digit, a point and so on.
	recent := strconv.FormatInt(time.Now().Unix(), 10)[:1] + "."
	for _, to := range []string{"bucket", "directory"} {
		awaitProbe(t, n, "/metrics", http.StatusOK, `freehold_backup_last_seconds{to="`+to+`"} `+recent)
	}
	awaitProbe(t, n, "/metrics", http.StatusOK, "freehold_vault_store_limit_bytes 6.8")

	// A block that cannot be shipped is not acknowledged, and does not keep the node from stopping.
	height := heightOf(t, n)
	door.Set(s3test.On("PUT", "journal/", s3test.Fail))
	brief, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if err := w.write(brief); err == nil || heightOf(t, n) > height+1 {
		t.Fatalf("got %v at block %d, after %d", err, heightOf(t, n), height)
	}
	stopCleanly(t, n)
	link := filepath.Join(n.Dir, "bucket.json")
	whole := must.Get(os.ReadFile(link))
	must.Do(os.WriteFile(link, bytes.Replace(whole, []byte("true"), []byte("false"), 1), 0o600))
	o.refused("bucket.json is damaged", "check", "--data", n.Dir)
	o.refused("bucket.json is damaged", "start", "--data", n.Dir)
	must.Do(os.WriteFile(link, whole, 0o600))
	door.Set(s3test.Down)
	o.refused("does not start without its bucket", "start", "--data", n.Dir)
	door.Set(nil)
	n.Crash()
	bintest.Eventually(t, func() error { return w.write(ctx) })

	// Cut off from the bucket, it cannot know of a takeover, and has stopped serving by the time that one ends.
	socket, _, err := websocket.Dial(ctx, fmt.Sprint("ws://127.0.0.1:", n.Port+2), nil) //nolint:bodyclose // The library closes it.
	must.Do(err)
	door.Set(s3test.Down)
	successor := filepath.Join(t.TempDir(), "second")
	o.run(o.takeover(successor, "--sign-after", "1")...)
	if _, err := readVault(ctx, vault, fmt.Sprint(h.files[0])); !errors.Is(err, fault.Unavailable) {
		t.Fatalf("the old node answered %v", err)
	}
	patience, giveUp := context.WithTimeout(ctx, bintest.Patience)
	defer giveUp()
	if _, _, err := socket.Read(patience); err == nil || patience.Err() != nil {
		t.Errorf("a socket of the old node stayed open: %v", err)
	}
	for offset, path := range map[int]string{0: "/v1/network", 2: "/", 3: "/quorums", 4: "/"} {
		response := must.Get(http.Get(fmt.Sprint("http://127.0.0.1:", n.Port+offset, path))) //nolint:bodyclose // The next line closes it.
		response.Body.Close()
		if response.StatusCode != http.StatusServiceUnavailable {
			t.Errorf("the old node answered %s with status %d", response.Request.URL, response.StatusCode)
		}
	}
	expectRefusals()
	door.Set(nil)
	awaitExit(t, n)
	n = bintest.Launch(t, successor, n.Port, "start", "--data", successor)
	n.Await()
	h.audit(n)
	bintest.Eventually(t, func() error { return w.write(ctx) })
	w.audit(n.Client)
}

func TestASuccessorSignsOnlyWhenToldTo(t *testing.T) {
	t.Parallel()
	ctx, local := t.Context(), initLocal(t, 2, 0)
	operators := []*bucketOperator{newBucketOperator(t), newBucketOperator(t)}
	var nodes []*bintest.Node
	for i, o := range operators {
		o.run(o.move(o.bucket.Door(), local.NodeDir(i))...)
		nodes = append(nodes, launchLocal(t, local, i))
	}
	nodes[0].Await()
	nodes[1].Await()
	w := newWriter(t, nodes[0].Client)
	must.Do(w.write(ctx))

	// The second validator leaves. The first, now alone, ships the blocks that it had left to the network.
	leaver := must.Get(nodes[0].Client.Network(ctx)).Validators[0].Identity.String()
	if leaver != strings.TrimSpace(string(nodes[1].Run("identity", "show", "--home", filepath.Join(nodes[1].Dir, "home"), "--field", "id"))) {
		leaver = must.Get(nodes[0].Client.Network(ctx)).Validators[1].Identity.String()
	}
	for _, n := range nodes {
		n.Run("network", "vote", "remove", leaver, "--home", filepath.Join(n.Dir, "home"))
	}
	for range 4 {
		bintest.Eventually(t, func() error { return w.write(ctx) })
	}
	for _, n := range nodes {
		n.Kill()
	}

	follower, alone := filepath.Join(t.TempDir(), "follower"), filepath.Join(t.TempDir(), "alone")
	operators[1].refused("one of several validators", operators[1].takeover(follower, "--sign-after", "1")...)
	if retired := operators[1].run(operators[1].takeover(follower, "--field", "keyRetired")...); retired != "true" {
		t.Fatal("a validator's key was kept unasked")
	}
	operators[0].run(operators[0].takeover(alone, "--sign-after", "1")...)
	n := bintest.Launch(t, alone, local.NodePort(0), "start", "--data", alone)
	n.Await()
	bintest.Eventually(t, func() error { return w.write(ctx) })
	w.audit(n.Client)
	following := bintest.Launch(t, follower, local.NodePort(1), "start", "--data", follower)
	awaitHeight(t, following, heightOf(t, n))
}
