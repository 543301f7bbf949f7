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
	"testing/fstest"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/localname"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
	"github.com/freehold-net/freehold/sdac"
)

// secureNode serves the domain localhost on an HTTPS port.
type secureNode struct {
	*bintest.Node
	t     *testing.T
	https int
}

func launchSecure(t *testing.T, dir string, port int, flags ...string) secureNode {
	https := bintest.Ports(t)
	args := append([]string{"start", "--data", dir, "--domain", "localhost", "--https-listen", fmt.Sprint("127.0.0.1:", https)}, flags...)
	return secureNode{bintest.Launch(t, dir, port, args...), t, https}
}

func (n secureNode) at(host, path string) string {
	return fmt.Sprint("https://", host, ":", n.https, path)
}

func (n secureNode) roots() *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must.Get(os.ReadFile(filepath.Join(n.Dir, "tls", "root.pem"))))
	return roots
}

func (n secureNode) browser() *http.Client {
	return &http.Client{Transport: &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: n.roots()}, DialContext: localname.Dial(new(net.Dialer).DialContext), DisableKeepAlives: true,
	}}
}

// remote is a client that knows only the HTTPS port.
func (n secureNode) remote() *client.Client {
	return must.Get(client.New(n.at("localhost", ""), client.WithRoots(n.roots())))
}

func (n secureNode) awaitPage(url string, status int, text string) {
	n.t.Helper()
	bintest.Eventually(n.t, func() error {
		response, err := n.browser().Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if response.StatusCode != status || !strings.Contains(string(body), text) {
			return fmt.Errorf("%s gave %d %.300s, want %d with %q", url, response.StatusCode, body, status, text)
		}
		return err
	})
}

// deploy puts one page at a host name, as a deployer on another machine would.
func (n secureNode) deploy(o *bucketOperator, keys *client.Keys, host, page string) (app dash.Identifier) {
	ctx := n.t.Context()
	owner := patiently(n.t, func() (*client.Account, error) { return n.remote().FindAccount(ctx, keys) })
	o.run("deployer", "add", owner.ID().String(), "--data", n.Dir)
	app, _, err := owner.RegisterApp(ctx, client.AppTerms{Name: "Recipes", Allowance: 5e9})
	must.Do(err)
	pages := must.Get(client.PackPages(fstest.MapFS{"index.html": {Data: []byte(page)}}))
	patiently(n.t, func() (client.Site, error) { return owner.DeploySite(ctx, host, app, dash.Identifier{7}, pages) })
	return app
}

// everyPort opens what a node with a domain keeps closed.
var everyPort = []string{"--peers-listen=127.0.0.1", "--ethereum-listen=127.0.0.1", "--dapi-listen=127.0.0.1", "--frequency-listen=127.0.0.1"}

func TestPeersKeepTheLedgerGoingWhileEveryBucketIsDown(t *testing.T) {
	t.Parallel()
	ctx, local := t.Context(), initLocal(t, 2, 1)
	var nodes []secureNode
	var doors []*s3test.Door
	var o *bucketOperator
	for i := range 3 {
		o = newBucketOperator(t)
		doors = append(doors, o.bucket.Door())
		o.run(o.move(doors[i], local.NodeDir(i))...)
	}
	for i := range doors {
		nodes = append(nodes, launchSecure(t, local.NodeDir(i), local.NodePort(i), everyPort...))
	}
	for _, n := range nodes {
		n.Await()
	}
	w, picture := newWriter(t, nodes[0].Client), []byte("a picture")
	vault := patiently(t, func() (*client.Vault, error) {
		return must.Get(nodes[0].remote().FindAccount(ctx, w.keys)).CreateVault(ctx, sdac.Terms{Kind: sdac.Members}, false)
	})
	bintest.Eventually(t, func() error { return second(w.account.Upload(ctx, picture)) })
	follower := nodes[2]
	app := follower.deploy(o, w.keys, "recipes.localhost", "soup")

	for _, door := range doors {
		door.Set(s3test.Down)
	}
	const lapsed = "cannot reach its bucket, and another machine may have taken over"
	awaitRefusal(t, fault.Unavailable, lapsed, func() error { return second(readVault(ctx, vault, "any")) })
	follower.awaitPage(follower.at("recipes.localhost", "/"), http.StatusServiceUnavailable, lapsed)
	for _, n := range []secureNode{nodes[0], follower} {
		for _, base := range []string{n.URL, n.at("localhost", "")} {
			for _, path := range []string{"/ipfs/" + dsnp.SHA256.Sum(picture).CID(), "/v1/feed/posts", "/v1/feed/events", "/v1/sites", "/v1/providers/1", "/v1/vaults"} {
				n.awaitPage(base+path, http.StatusServiceUnavailable, lapsed)
			}
			for _, path := range []string{"/", "/openapi.json", "/v1/network", "/v1/apps/" + app.String(), "/readyz"} {
				n.awaitPage(base+path, http.StatusOK, "")
			}
			n.awaitPage(base+"/v1/status", http.StatusOK, "bucketDown")
		}
		awaitRefusal(t, fault.Unavailable, lapsed, func() error { return second(n.Client.RequestAdmission(ctx, app, dash.Identifier{1}, "")) })
		awaitFailure(t, n.Node, lapsed, "doc", "query", w.contract.String(), "entry", "--search", "soup")
		expectAdapters(t, n.Node)
		account := patiently(t, func() (*client.Account, error) { return n.remote().FindAccount(ctx, w.keys) })
		_, _, err := account.RegisterApp(ctx, client.AppTerms{Name: "In the outage", Allowance: 1})
		must.Do(err)
	}
	must.Do(w.write(ctx))
	awaitHeight(t, nodes[1].Node, must.Get(nodes[0].Client.Status(ctx)).Height)
	w.audit(nodes[1].Client)

	// It stops as soon as it learns of a successor, which has the site that was deployed over HTTPS.
	successor := filepath.Join(t.TempDir(), "next")
	o.run(o.takeover(successor)...)
	for _, door := range doors {
		door.Set(nil)
	}
	awaitExit(t, follower.Node)
	if !strings.Contains(follower.Output(), "another node has taken over") {
		t.Fatal("the follower ended for another reason")
	}
	next := launchSecure(t, successor, follower.Port, everyPort...)
	next.Await()
	next.awaitPage(next.at("recipes.localhost", "/"), http.StatusOK, "soup")
	nodes[0].awaitPage(nodes[0].URL+"/ipfs/"+dsnp.SHA256.Sum(picture).CID(), http.StatusOK, string(picture))
}

func awaitFailure(t *testing.T, n *bintest.Node, want string, args ...string) {
	t.Helper()
	bintest.Eventually(t, func() error {
		if output, err := n.Command(args...).CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
			return fmt.Errorf("%q printed %s, want %q", args, output, want)
		}
		return nil
	})
}

// expectAdapters asks the Ethereum, DAPI and Frequency ports.
func expectAdapters(t *testing.T, n *bintest.Node) {
	t.Helper()
	for offset, method := range map[int]string{2: "eth_blockNumber", 4: "chain_getHeader"} {
		call := strings.NewReader(`{"jsonrpc": "2.0", "id": 1, "params": [], "method": "` + method + `"}`)
		response := must.Get(http.Post(fmt.Sprint("http://127.0.0.1:", n.Port+offset), "application/json", call)) //nolint:bodyclose // It is closed.
		answer := string(must.Get(io.ReadAll(response.Body)))
		response.Body.Close()
		if !strings.Contains(answer, `"result"`) {
			t.Errorf("%s gave %s", method, answer)
		}
	}
	response := must.Get(http.Get(fmt.Sprint("http://127.0.0.1:", n.Port+3, "/quorums"))) //nolint:bodyclose // It is closed.
	response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Errorf("DAPI gave the status %d", response.StatusCode)
	}
}

func TestALoneValidatorRefusesItsLedgerOverHTTPSToo(t *testing.T) {
	t.Parallel()
	o, local := newBucketOperator(t), initLocal(t, 1, 0)
	door := o.bucket.Door()
	o.run(o.move(door, local.NodeDir(0))...)
	n := launchSecure(t, local.NodeDir(0), local.NodePort(0), "--heartbeat", "10m")
	n.Await()
	n.Crash() // It must know that it is alone before it makes another block.
	n.awaitPage(n.at("localhost", "/v1/network"), http.StatusOK, "")

	door.Set(s3test.Down)
	for _, url := range []string{n.at("localhost", "/v1/network"), n.at("localhost", "/"), n.URL + "/v1/network"} {
		n.awaitPage(url, http.StatusServiceUnavailable, "cannot reach its bucket")
	}
	n.awaitPage(n.at("localhost", "/v1/status"), http.StatusOK, "bucketDown")
	n.awaitPage(n.at("localhost", "/readyz"), http.StatusServiceUnavailable, "bucket")
	door.Set(nil)
	n.awaitPage(n.at("localhost", "/v1/network"), http.StatusOK, "")
}
