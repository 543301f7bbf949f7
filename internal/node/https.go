package node

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/localname"
	"github.com/freehold-net/freehold/internal/base/serve"
	"github.com/freehold-net/freehold/internal/server/site"
	"github.com/freehold-net/freehold/internal/service/certs"
	"github.com/freehold-net/freehold/internal/service/sites"
)

// front is the HTTPS port, which tells its services apart by host name. It implements api.Front.
//
// A page may use the passkeys of its own host and of any parent domain. So the account page is beside the
// other names and not above any, and every request passes its guard before any other service sees it.
type front struct {
	*Node
	sites  *sites.Store
	keeper *certs.Keeper
	// refreshing keeps an older list of hosts from replacing a newer one.
	refreshing sync.Mutex
}

func (n *Node) startSites() error {
	store, err := sites.Open(n.Dir)
	if err != nil {
		return err
	}
	store.UseBucket(n.bucket.Bucket)
	n.onBackup(sites.Dir, store.Backup)
	n.onScrub(sites.Dir, store.Scrub)
	n.onBackup(tlsDir, func(to string) error { return certs.Backup(filepath.Join(n.Dir, tlsDir), to) })
	if n.Config.Domain == "" {
		n.API.AddSites(n.Dir, store, nil, n.keepPermissions)
		return nil
	}
	for _, served := range store.All() {
		if served.Damage != nil {
			n.Log.Error("a site cannot be served", "host", served.Host, "cause", served.Damage)
		}
	}
	source, err := n.certificateSource()
	if err != nil {
		return err
	}
	n.front = &front{Node: n, sites: store, keeper: certs.NewKeeper(source, n.Health)}
	n.onStop(n.front.keeper.Close)
	n.API.AddMetrics(n.front.keeper)
	n.API.AddSites(n.Dir, store, n.front, n.keepPermissions)
	return nil
}

func (n *Node) serveHTTPS() error {
	if n.front == nil {
		return nil
	}
	listener, err := n.open("https", n.openPort)
	if err != nil {
		return err
	}
	handler := n.API.CountResponses("https", n.front.handler(), monitoringPaths)
	server := serve.HTTP(n.limiter.Behind(n.proxies, handler), n.Log)
	server.Protocols.SetHTTP2(true)
	server.ErrorLog = slog.NewLogLogger(quietHandshakes{n.Log.Handler()}, slog.LevelWarn)
	n.serveOn(tls.NewListener(n.limiter.Share(listener, n.proxies), n.front.keeper.TLS()), server)
	n.front.Refresh()
	n.run("certificates", n.front.keeper.Watch)
	return nil
}

// quietHandshakes leaves failed handshakes to the debug level, since scanners cause them all day on a public port.
type quietHandshakes struct{ slog.Handler }

// Handle implements slog.Handler.
func (h quietHandshakes) Handle(ctx context.Context, record slog.Record) error {
	if strings.Contains(record.Message, "TLS handshake error") {
		record.Level = slog.LevelDebug
	}
	if !h.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

// hostOf is the name in a Host header, in the one spelling that the node compares.
func hostOf(hostAndPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostAndPort}).Hostname()), ".")
}

func (f *front) handler() http.Handler {
	api, deployed := f.apiHandler(), site.Deployed{Store: f.sites, Node: f.Config.PublicURL, Log: f.Log}
	pages := f.limiter.Wrap(f.bucket.Guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := hostOf(r.Host)
		// A site may have been deployed before the operator gave its name to something else.
		if f.isOwn(host) || !deployed.ServeHost(w, r, host) {
			serve.Refuse(w, http.StatusMisdirectedRequest,
				fault.New(fault.NotFound, "this node serves nothing at %.100q", host).Hint("its API is at %s", f.Config.PublicURL))
		}
	})))
	return f.accountOrigin.Reserve(f.strictAccountPage(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch hostOf(r.Host) {
		case f.Config.Domain:
			api.ServeHTTP(w, r)
		case vaultPrefix + f.Config.Domain:
			f.vaults.ServeHTTP(w, r) // It counts the rate itself.
		default:
			pages.ServeHTTP(w, r)
		}
	}))
}

// strictAccountPage has browsers never try the page over plain http, where a false one could ask
// for a phrase. That holds for every port of a name, so under localhost it would shut out `freehold dev`.
func (f *front) strictAccountPage() http.Handler {
	if f.accountPage == nil {
		return nil
	}
	return f.limiter.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !localname.Is(hostOf(r.Host)) {
			w.Header().Set("Strict-Transport-Security", "max-age=31536000; includeSubDomains")
		}
		f.accountPage.ServeHTTP(w, r)
	}))
}

// accountHost is "" if the node has no account page.
func (f *front) accountHost() string {
	origin, _ := url.Parse(f.accountOrigin.String()) // It was parsed before, or is empty.
	return origin.Hostname()
}

// isOwn keeps the usual name of the account page free even while the page is off or elsewhere, since users may have passkeys there.
func (f *front) isOwn(host string) bool {
	atOrUnder := func(name string) bool { return name != "" && strings.HasSuffix("."+host, "."+name) }
	domain := f.Config.Domain
	return host == domain || host == vaultPrefix+domain || atOrUnder(accountPrefix+domain) || atOrUnder(f.accountHost())
}

// Domain implements api.Front.
func (f *front) Domain() string { return f.Config.Domain }

// Origin implements api.Front.
func (f *front) Origin(host string) (string, error) {
	if f.isOwn(host) {
		return "", fault.New(fault.Forbidden, "%s is kept for the node's API, vaults or account page", host).At("/host").Hint("choose another name with --host")
	}
	return f.Config.originOf(host), nil
}

// Refresh implements api.Front.
func (f *front) Refresh() {
	f.refreshing.Lock()
	defer f.refreshing.Unlock()
	hosts := []string{f.Config.Domain, vaultPrefix + f.Config.Domain, f.accountHost()}
	for _, served := range f.sites.All() {
		if !f.isOwn(served.Host) {
			hosts = append(hosts, served.Host)
		}
	}
	f.keeper.SetHosts(slices.DeleteFunc(hosts, func(host string) bool { return host == "" }))
}

// AwaitCertificate implements api.Front.
func (f *front) AwaitCertificate(ctx context.Context, host string) { f.keeper.Await(ctx, host) }

// CheckCertificate implements api.Front.
func (f *front) CheckCertificate(host string) error { return f.keeper.Check(host) }
