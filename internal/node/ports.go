package node

import (
	"context"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// How far each service's port is from the configured one.
const (
	portVault = iota + 1
	portEthereum
	portDAPI
	portFrequency
	portPeers
)

// drainTime is how long a stopping node lets requests finish before it cuts them short.
const drainTime = 500 * time.Millisecond

func (c Config) address(offset int) string {
	return net.JoinHostPort(c.Host, strconv.Itoa(c.Port+offset))
}

// URL is where this machine reaches the node's API.
func (n *Node) URL() string {
	host := n.Config.Host
	if ip := net.ParseIP(host); host == "" || ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(n.Config.Port))
}

// serveHTTP serves a handler on a service's port, under the node's time-outs and limits on connections.
// The handler counts the rate. Requests' contexts end when the node stops.
func (n *Node) serveHTTP(service string, handler http.Handler) error {
	listener, err := n.open(service, n.openPort)
	if err != nil {
		return err
	}
	if service != "api" { // apiHandler does so itself, and the other services need only the ledger.
		handler = n.bucket.GuardLedger(handler)
	}
	var page http.Handler
	if service == "api" && n.accountPage != nil {
		page = n.limiter.Wrap(n.accountPage)
	}
	handler = n.API.CountResponses(service, n.accountOrigin.Reserve(page, handler), monitoringPaths)
	n.serveOn(n.limiter.Share(listener, n.proxies), serve.HTTP(n.limiter.Behind(n.proxies, handler), n.Log))
	return nil
}

// monitoringPaths are outside the rate limit, so that a busy node is not taken for a dead one.
var monitoringPaths = []string{"/metrics", "/healthz", "/readyz"}

func (n *Node) serveAPI() error { return n.serveHTTP("api", n.apiHandler()) }

func (n *Node) apiHandler() http.Handler {
	limited, leased := n.limiter.Wrap(n.pages), n.limiter.Wrap(n.bucket.GuardLedger(n.pages))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Only the domain's public port has TLS. Strangers there could take every turn at scraping, and so blind the operator.
		if r.TLS != nil && r.URL.Path == "/metrics" {
			serve.Refuse(w, http.StatusNotFound, fault.New(fault.NotFound, "metrics are not served over HTTPS").Hint("scrape the API's own port, on the node's machine"))
			return
		}
		switch {
		case slices.Contains(monitoringPaths, r.URL.Path):
			n.pages.ServeHTTP(w, r)
		case r.URL.Path == route.Status.Path: // It lists the node's problems, and so says why all else is refused.
			limited.ServeHTTP(w, r)
		default:
			leased.ServeHTTP(w, r)
		}
	})
}

func (n *Node) serveOn(listener net.Listener, server *http.Server) {
	server.BaseContext = func(net.Listener) context.Context { return n.ctx }
	n.servers = append(n.servers, server)
	n.workers.Go(func() { _ = server.Serve(listener) }) // It retries failed accepts, and ends only when shut down.
}

func (n *Node) stopServers() {
	defer n.cancel()
	defer time.AfterFunc(drainTime, n.cancel).Stop()
	deadline, cancel := context.WithTimeout(context.Background(), 10*drainTime)
	defer cancel()
	var stopping sync.WaitGroup
	for _, server := range n.servers {
		stopping.Go(func() {
			if server.Shutdown(deadline) != nil {
				server.Close()
			}
		})
	}
	stopping.Wait()
}
