//go:build unix

package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/internal/base/localname"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
)

// deployment is the manual's rehearsal, in a directory of its own. Only the port numbers differ.
type deployment struct {
	*terminals
	variables string
	// kill ends the node in the first terminal.
	kill func()
}

func rehearseDeployment(t *testing.T) *deployment {
	d := &deployment{terminals: newTerminals(t), variables: filepath.Join(t.TempDir(), "variables")}
	must.Do(os.WriteFile(d.variables, nil, 0o600))
	steps := readTranscript(d.withPort(string(must.Get(os.ReadFile(filepath.Join(d.root, "docs", "deploy.md"))))))
	d.root = t.TempDir()
	d.env = append(d.env, "PATH="+filepath.Dir(bintest.Binary(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	d.kill = d.serve(steps[0])
	d.play(d.variables, steps[1:]...)
	return d
}

func (d *deployment) withPort(text string) string {
	return strings.ReplaceAll(text, ":8443", fmt.Sprint(":", d.port+6))
}

func (d *deployment) steps(transcript string) []exchange {
	return readTranscript("```console" + d.withPort(transcript) + "\n```")
}

func (d *deployment) serveAgain(flags string) {
	d.kill = d.serve(d.steps("\n$ freehold serve --data server " + flags + "\n...Freehold is running...")[0])
}

// run plays more commands in the second terminal. One that starts with ! must fail.
func (d *deployment) run(transcript string) {
	d.t.Helper()
	d.play(d.variables, d.steps(transcript)...)
}

// wantPage checks the status and the text of a page, as a browser that trusts the rehearsal's root gets it.
func (d *deployment) wantPage(url string, status int, text string) {
	d.t.Helper()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must.Get(os.ReadFile(filepath.Join(d.root, "server", "tls", "root.pem"))))
	browser := http.Client{Transport: &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots}, DialContext: localname.Dial(new(net.Dialer).DialContext), DisableKeepAlives: true,
	}}
	response, err := browser.Get(d.withPort(url))
	if err != nil {
		d.t.Fatal(err)
	}
	defer response.Body.Close()
	if body := must.Get(io.ReadAll(response.Body)); response.StatusCode != status || !strings.Contains(string(body), text) {
		d.t.Fatalf("%s gave %d %.300s, want %d %s", url, response.StatusCode, body, status, text)
	}
}

func TestAnApplicationGoesFromALaptopToAServer(t *testing.T) {
	t.Parallel()
	d := rehearseDeployment(t)
	d.wantPage("https://recipes.localhost:8443/", http.StatusOK, "<h1>Recipes</h1>")
	d.wantPage("https://account.localhost:8443/config.json", http.StatusOK, d.withPort("https://localhost:8443"))
	d.run(`
$ ! FREEHOLD_CA= freehold status
...is not trusted...--ca...
$ ! freehold identity create mallory
...faucet...
$ test $(freehold identity show validator --home server/home --field balance) -gt 99000000000000
$ APP=$(freehold app sites --field sites.0.appId)
$ freehold app show $APP --field origins.0
https://recipes.localhost:8443
$ freehold app signup cook --app $APP
Signed cook up...
$ ! freehold app deploy recipes --as cook
...may not deploy to this node...freehold deployer add...
$ freehold doc create recipes recipe '{"title": "Soup", "text": "Boil."}'
...
$ VAULT=$(freehold vault create --field address) && freehold vault put $VAULT note recipes/app.json
...
$ echo second > recipes/public/index.html && echo secret > recipes/public/.env && cp -r recipes checkout
$ sed 's/"maxLength": 1200/"maxLength": 5/' recipes/contract.json > checkout/contract.json
$ ! freehold app deploy checkout --host recipes
...checkout/contract.json...`)
	d.wantPage("https://recipes.localhost:8443/", http.StatusOK, "<h1>Recipes</h1>")

	// Another checkout, with none of the first one's short names, updates the same application.
	d.run(`
$ sed 's/"maxLength": 1200/"maxLength": 1250/' recipes/contract.json > checkout/contract.json
$ freehold app deploy checkout --host recipes
Published checkout/contract.json as version 2...revision 2...
$ freehold app deploy checkout --host cooking.localhost --app $APP
...revision 1...
$ test $(freehold app deploy checkout --host staging --field appId 2>/dev/null) != $APP
$ freehold app undeploy cooking
The node no longer serves cooking.localhost...
$ freehold app show $APP
...origins... https://recipes.localhost:8443
asks for...`)
	d.wantPage("https://recipes.localhost:8443/.env", http.StatusNotFound, "")

	d.kill()
	d.run(`
$ ! freehold serve --domain other.localhost --data server
...was set up for localhost...`)
	d.serveAgain("")
	d.wantPage("https://recipes.localhost:8443/", http.StatusOK, "second")
	d.run(`
$ freehold backup saved --data server
...`)
	d.kill()
	d.run(`
$ freehold check --data server && rm -r server && freehold restore saved --data server --alone
...`)
	d.serveAgain("--domain localhost --https-listen :8443")
	d.wantPage("https://recipes.localhost:8443/", http.StatusOK, "second")
	d.run(`
$ freehold doc query recipes recipe --field documents.0.title
Soup
$ freehold vault get $VAULT note
..."Recipes"...
$ freehold app signup guest --app $APP
Signed guest up...
$ freehold app deploy checkout --host recipes --field revision
3
$ freehold deployer remove $(freehold deployer list --data server) --data server
... may no longer deploy to the node in server.
$ ! freehold app deploy checkout --host recipes
...may not deploy...`)
}

// The steps are those of docs/deploy.md, with ports in place of machines.
func TestAServerGrowsIntoFourValidators(t *testing.T) {
	t.Parallel()
	d := rehearseDeployment(t)
	d.run(`
$ ! freehold serve --domain localhost --join https://localhost:8443 --data early
...set peers-listen...`)
	d.kill()
	d.serveAgain("--peers-listen 127.0.0.1")
	d.run(`
$ freehold network vote power validator 100 --home server/home
Voted, and the motion has carried...`)

	// Every node has a root of its own here, so they name each other by their APIs on loopback.
	earlier := []string{fmt.Sprint("http://127.0.0.1:", d.port)}
	for i := 1; i <= 3; i++ {
		port, dir := d.port+10*i, filepath.Join(d.root, fmt.Sprint("node", i))
		n := bintest.Launch(t, dir, port, "serve", "--domain", "localhost", "--join", strings.Join(earlier, ","), "--data", dir,
			"--port", fmt.Sprint(port), "--https-listen", fmt.Sprint(":", port+6))
		bintest.Eventually(t, func() error {
			status, err := n.Client.Status(t.Context())
			if err == nil && (!status.Ready || status.Peers < i) {
				return fmt.Errorf("node %d has %d peers and the problems %v", i, status.Peers, status.Problems)
			}
			return err
		})
		d.run(fmt.Sprintf(`
$ freehold network grant 10 --quorum server/quorum.json > lock.json
$ ID=$(freehold identity create validator --lock lock.json --home %[1]s/home --node %[2]s --field id)
$ freehold network vote add %[1]s/validator.json $ID 10 --home server/home --node %[2]s
Voted, and the motion has carried...`, dir, n.URL))
		earlier = append(earlier, n.URL)
	}
	d.run(fmt.Sprintf(`
$ freehold network vote power validator 10 --home server/home --node %s
Voted, and the motion has carried...
$ for i in 1 2 3; do freehold identity transfer 1 --to $ID --node %[1]s; done
...`, earlier[3]))

	// Those blocks have put the last vote into effect, so the three new nodes can commit without the first.
	d.kill()
	d.run(fmt.Sprintf(`
$ freehold doc create recipes recipe '{"title": "Stew", "text": "Wait."}' --node %s
...`, earlier[3]))
}
