//go:build unix

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/dsnptest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

// Nothing here waits between an acknowledgement and the loss of the disk, and the only backup is from before it all.
func TestATakeoverUndoesNothingThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	o, n := newBucketOperator(t), bintest.Dev(t)
	door := o.bucket.Door()
	field := func(name string, args ...string) string {
		return strings.TrimSpace(string(n.Run(append(args, "--field", name)...)))
	}
	takeOver := func(flags ...string) {
		must.Do(os.RemoveAll(n.Dir))
		dir, home := filepath.Join(t.TempDir(), "next"), n.Home
		o.run(o.takeover(dir, "--sign-after", "1")...)
		n = launchDev(t, dir, n.Port, flags...)
		n.Home = home
	}
	stopCleanly(t, n)
	o.run(o.move(door, n.Dir)...)
	n = launchDev(t, n.Dir, n.Port, "--batch-age", "1h")

	acme, terms := field("id", "identity", "create", "acme"), filepath.Join(t.TempDir(), "app.json")
	must.Do(os.WriteFile(terms, []byte(`{"name": "Recipes", "origins": ["https://recipes.example"], "social": true, "allowance": 1000000000}`), 0o600))
	app := field("id", "app", "register", terms)
	n.Run("app", "install", app, "--data", n.Dir, "--policy", "invitation")
	var invited struct{ Codes []string }
	must.Do(json.Unmarshal(n.Run("app", "invite", app, "--data", n.Dir, "--count", "2", "--json"), &invited))
	n.Run("app", "signup", "alan", "--app", app, "--token", invited.Codes[0])
	n.Run("social", "provider", "install", "--data", n.Dir, "--as", "acme")
	provider := must.Get(dsnp.ParseUserID(field("userId", "identity", "show", "--as", "acme")))
	keys := must.Get(client.RestoreKeys(field("phrase", "identity", "phrase", "acme")))
	posts := dsnptest.Announcements(dsnp.Broadcast, 1)
	posts[0].FromID = provider
	must.Do(must.Get(n.Client.FindAccount(t.Context(), keys)).Enqueue(t.Context(), provider, posts, false))
	o.run("deployer", "add", acme, "--data", n.Dir)
	n.Kill()

	takeOver("--batch-age", "1h")
	if queue := must.Get(n.Client.ProviderQueue(t.Context(), provider)); queue.Waiting != 1 {
		t.Errorf("the provider's queue is %+v", queue)
	}
	admit := func(code string) error {
		return second(n.Client.RequestAdmission(t.Context(), must.Get(dash.ParseIdentifier(app)), dash.Identifier{1}, code))
	}
	awaitRefusal(t, fault.NotAdmitted, "has been used", func() error { return admit(invited.Codes[0]) })
	must.Do(admit(invited.Codes[1]))
	if listed := o.run("deployer", "list", "--data", n.Dir); listed != acme {
		t.Errorf("the deployers are %q", listed)
	}

	// A command on a stopped node reaches the bucket too.
	stopCleanly(t, n)
	banned := dsnp.SHA256.Sum([]byte("banned")).CID()
	o.run("deployer", "remove", acme, "--data", n.Dir)
	o.run("content", "block", banned, "--data", n.Dir)
	takeOver()
	if listed := o.run("deployer", "list", "--data", n.Dir); listed != "" {
		t.Errorf("a deployer is back: %s", listed)
	}
	awaitRefusal(t, fault.Forbidden, "blocked", func() error {
		return second(must.Get(n.Client.FindAccount(t.Context(), keys)).Upload(t.Context(), []byte("banned")))
	})
}

func TestACommandSaysThatItsChangeIsNotInTheBucket(t *testing.T) {
	t.Parallel()
	o, dir := newBucketOperator(t), initLocal(t, 1, 0).NodeDir(0)
	door := o.bucket.Door()
	o.run(o.move(door, dir)...)
	door.Set(s3test.Down)
	o.refused("a takeover would undo it", "deployer", "add", dash.Identifier{1}.String(), "--data", dir)
	o.refused("its bucket lacks it", "content", "block", dsnp.SHA256.Sum(nil).CID(), "--data", dir)
}
