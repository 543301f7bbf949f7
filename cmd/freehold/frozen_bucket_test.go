//go:build unix

package main

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

// Each archive in testdata/frozen-buckets is the objects that a release left in a bucket, with their recovery
// key, a keyring, and what some commands printed then. Never replace one once it is released. To make one:
//
//	go test ./cmd/freehold -run TestBucketFreeze -freeze-bucket "$PWD/cmd/freehold/testdata/frozen-buckets/bucket-1.zip"
var freezeBucketTo = flag.String("freeze-bucket", "", "the archive that TestBucketFreeze writes")

// frozenBucket is what a successor must still give. Its commands are as in [frozen].
type frozenBucket struct {
	Root string
	// Reads has what each command printed, and Refusals a part of each one's error.
	Reads, Refusals map[string]string
}

const (
	frozenHost = "recipes.localhost"
	frozenPage = "<h1>Soup</h1>"
)

func TestTheBucketOfEveryReleaseIsTakenOverWhole(t *testing.T) {
	t.Parallel()
	archives := must.Get(filepath.Glob("testdata/frozen-buckets/*.zip"))
	if len(archives) == 0 {
		t.Fatal("no bucket is frozen")
	}
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) { takeOverFrozen(t, archive) })
	}
}

func thawBucket(t *testing.T, archive string) (o *bucketOperator, home string, want frozenBucket) {
	dir, files := t.TempDir(), must.Get(zip.OpenReader(archive))
	defer files.Close()
	must.Do(os.CopyFS(dir, files))
	must.Do(json.Unmarshal(must.Get(fs.ReadFile(files, frozenFile)), &want))
	o = &bucketOperator{t: t, bucket: s3test.New(t), keyFile: filepath.Join(dir, "recovery.key")}
	for _, name := range must.Get(fs.Glob(files, "objects/*/*")) {
		o.bucket.Put(s3test.Object{Name: strings.TrimPrefix(name, "objects/"), Data: must.Get(fs.ReadFile(files, name))})
	}
	return o, filepath.Join(dir, "home"), want
}

func takeOverFrozen(t *testing.T, archive string) {
	o, home, want := thawBucket(t, archive)
	if len(want.Reads) == 0 || len(want.Refusals) == 0 {
		t.Fatal("the archive remembers nothing")
	}
	data, port := filepath.Join(t.TempDir(), "data"), bintest.Ports(t)
	var restored struct{ Warnings []string }
	must.Do(json.Unmarshal([]byte(o.run(o.takeover(data, "--sign-after", "1", "--json")...)), &restored))
	if len(restored.Warnings) > 0 {
		t.Errorf("the takeover warns: %q", restored.Warnings)
	}
	if got, err := node.Check(data); err != nil || got.Root != want.Root {
		t.Fatalf("got %+v, %v; want the root %s", got, err, want.Root)
	}

	flags := []string{"--port", strconv.Itoa(port), "--bucket-backup-every", "1000000h"} // So that the archive's age changes nothing.
	n := bintest.Launch(t, data, port, append([]string{"start", "--data", data}, flags...)...)
	n.Home = home
	n.Await()
	for args, printed := range want.Reads {
		if got := patientOutput(t, n, withData(args, data)...); got != printed {
			t.Errorf("%s gives %.300q, want %.300q", args, got, printed)
		}
	}
	for args, cause := range want.Refusals {
		awaitFailure(t, n, cause, withData(args, data)...)
	}
	patientOutput(t, n, "identity", "transfer", "1", "--to", "bob", "--as", "alice")
	n.Kill()
	secure := launchSecure(t, data, port, flags...)
	secure.Await()
	secure.awaitPage(secure.at(frozenHost, "/"), http.StatusOK, frozenPage)
}

func patientOutput(t *testing.T, n *bintest.Node, args ...string) string {
	t.Helper()
	return patiently(t, func() (string, error) {
		var complaint strings.Builder
		cmd := n.Command(args...)
		cmd.Stderr = &complaint
		output, err := cmd.Output()
		if err != nil {
			return "", fmt.Errorf("%q: %w: %s", args, err, &complaint)
		}
		return string(output), nil
	})
}

// bucketFreezer fills a node that has a bucket. Nothing that it makes may expire, and no read may depend on the day or the port.
type bucketFreezer struct {
	*bucketOperator
	frozenBucket
	n *bintest.Node
	// dir becomes the archive.
	dir string
}

func (f *bucketFreezer) restart(flags ...string) {
	old := f.n
	stopCleanly(f.t, old)
	f.n = bintest.Launch(f.t, old.Dir, old.Port, append([]string{"start", "--data", old.Dir}, flags...)...)
	f.n.Home = old.Home
	f.n.Await()
}

func (f *bucketFreezer) field(name string, args ...string) string {
	return strings.TrimSpace(string(f.n.Run(append(args, "--field", name)...)))
}

func (f *bucketFreezer) file(text string) string {
	path := filepath.Join(f.t.TempDir(), "file")
	must.Do(os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (f *bucketFreezer) remember(args ...string) {
	f.Reads[strings.Join(args, "\t")] = string(f.n.Run(args...))
}

func (f *bucketFreezer) rememberRefusal(cause string, args ...string) {
	awaitFailure(f.t, f.n, cause, args...)
	f.Refusals[strings.Join(args, "\t")] = cause
}

// backUp leaves only a backup that the running node made, which is the kind that most takeovers start from.
func (f *bucketFreezer) backUp() {
	f.restart("--bucket-backup-every", "3s", "--bucket-backup-keep", "0")
	bintest.Eventually(f.t, func() error {
		if !strings.Contains(f.n.Output(), "backed up to the bucket") {
			return errors.New("the node has made no backup")
		}
		return nil
	})
	f.restart("--batch-age", "10ms")
}

func TestBucketFreeze(t *testing.T) {
	if *freezeBucketTo == "" {
		t.Skip("runs only with -freeze-bucket")
	}
	t.Parallel()
	local := initLocal(t, 1, 0)
	f := &bucketFreezer{bucketOperator: newBucketOperator(t), dir: t.TempDir()}
	f.Reads, f.Refusals = map[string]string{}, map[string]string{}
	f.run(f.move(f.bucket.Door(), local.NodeDir(0))...)
	f.n = launchLocal(t, local, 0)
	f.n.Home = filepath.Join(f.dir, "home")
	f.n.Await()

	f.n.Run("identity", "create", "alice")
	f.n.Run("identity", "create", "bob")
	kept, erased := f.field("address", "vault", "create", "--reader", "bob"), f.field("address", "vault", "create")
	for _, vault := range []string{kept, erased} {
		f.n.Run("vault", "put", vault, "early", f.file("in the backup"))
		f.n.Run("vault", "put", vault, "removed", f.file("only in the backup"))
	}
	early, removed := f.field("cid", "content", "put", f.file("early")), f.field("cid", "content", "put", f.file("removed"))
	f.backUp()

	// All the rest is only in the journal.
	f.changeVaults(kept, erased)
	f.changeFiles(early, removed)
	f.changePermissions()
	f.queuePosts()
	f.remember("identity", "show", "ada", "--field", "id")
	stopCleanly(t, f.n)
	f.deploySite()
	f.write(*freezeBucketTo)
	takeOverFrozen(t, *freezeBucketTo)
}

func (f *bucketFreezer) changeVaults(kept, erased string) {
	late := f.field("address", "vault", "create")
	f.n.Run("vault", "put", late, "sealed", f.file("in a vault that no backup has"), "--encrypt")
	f.n.Run("vault", "put", kept, "late", f.file("in the journal"))
	f.n.Run("vault", "remove", kept, "removed")
	f.n.Run("vault", "terminate", erased)
	f.remember("vault", "get", late, "sealed")
	f.remember("vault", "get", kept, "early", "--as", "bob")
	f.remember("vault", "get", kept, "late", "--as", "bob")
	f.remember("vault", "list", kept)
	awaitOutput(f.t, f.n, "true", "vault", "show", erased, "--field", "erased")
	f.remember("vault", "show", erased, "--field", "erasedAt") // A successor that had to erase it again would give a later time.
	if keys := f.bucket.Objects("keys/"); len(keys) != 2 {
		f.t.Fatalf("the bucket has %d keys for 2 vaults", len(keys))
	}
}

func (f *bucketFreezer) changeFiles(early, removed string) {
	const tooLargeForTheDatabase = 256<<10 + 1
	f.remember("content", "get", early)
	f.remember("content", "get", f.field("cid", "content", "put", f.file("late")))
	f.remember("content", "get", f.field("cid", "content", "put", f.file(strings.Repeat("x", tooLargeForTheDatabase))))
	f.n.Run("content", "remove", removed)
	f.rememberRefusal("ContentNotFoundError", "content", "get", removed)
	f.n.Run("content", "block", f.field("cid", "content", "put", f.file("blocked")), "--data", f.n.Dir)
	f.remember("content", "blocked", "--data", f.n.Dir, "--json")
	f.remember("content", "usage")
}

func (f *bucketFreezer) changePermissions() {
	terms := f.file(`{"name": "Notes", "origins": ["https://notes.example"], "social": true, "allowance": 1000000000}`)
	app := f.field("id", "app", "register", terms)
	f.n.Run("app", "install", app, "--data", f.n.Dir, "--policy", "invitation")
	code := f.field("codes.0", "app", "invite", app, "--data", f.n.Dir)
	f.n.Run("app", "signup", "ada", "--app", app, "--token", code)
	f.rememberRefusal("has been used", "app", "signup", "eve", "--app", app, "--token", code)
	f.run("deployer", "add", f.field("id", "identity", "show", "alice"), "--data", f.n.Dir)
	f.remember("deployer", "list", "--data", f.n.Dir)
}

// queuePosts leaves one post published, and one in the provider's queue for the successor to publish.
func (f *bucketFreezer) queuePosts() {
	f.n.Run("social", "signup", "carol", "--provider", "alice")
	f.n.Run("social", "provider", "install", "--data", f.n.Dir, "--as", "alice")
	f.n.Run("social", "follow", "carol")
	f.n.Run("social", "post", "Published", "--as", "carol")
	f.restart("--batch-age", "1h")
	f.n.Run("social", "post", "Waiting", "--as", "carol", "--no-wait")
	f.Reads["social\tfeed\t--field\tposts.1.content"] = "Published\n" // This fails until the other is there too.
}

func (f *bucketFreezer) deploySite() {
	secure := launchSecure(f.t, f.n.Dir, f.n.Port, "--batch-age", "1h")
	secure.Await()
	secure.deploy(f.bucketOperator, must.Get(client.RestoreKeys(f.field("phrase", "identity", "phrase", "alice"))), frozenHost, frozenPage)
	stopCleanly(f.t, secure.Node)
}

func (f *bucketFreezer) write(to string) {
	f.Root = must.Get(node.Check(f.n.Dir)).Root
	files := map[string][]byte{frozenFile: must.Get(json.Marshal(f.frozenBucket)), "recovery.key": must.Get(os.ReadFile(f.keyFile))}
	for _, object := range f.bucket.Objects("") {
		files["objects/"+object.Name] = object.Data
	}
	for name, data := range files {
		path := filepath.Join(f.dir, name)
		must.Do(os.MkdirAll(filepath.Dir(path), 0o700))
		must.Do(os.WriteFile(path, data, 0o600))
	}
	file := must.Get(os.Create(to))
	archive := zip.NewWriter(file)
	must.Do(errors.Join(archive.AddFS(os.DirFS(f.dir)), archive.Close(), file.Close()))
}
