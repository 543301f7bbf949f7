package api

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/localname"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/service/admission"
	"github.com/freehold-net/freehold/internal/service/sites"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/model"
)

// certificateWait is how long a deployment waits for a new host's certificate. A client gives an answer 40 s.
const certificateWait = 25 * time.Second

// Front is the port on which a node serves its sites.
type Front interface {
	Domain() string
	// Origin is the URL of a site. It refuses a host name at which none may be.
	Origin(host string) (string, error)
	// Refresh says that the sites have changed.
	Refresh()
	// AwaitCertificate returns when a host has a certificate or has failed to get one, or when ctx ends.
	AwaitCertificate(ctx context.Context, host string)
	// CheckCertificate says why a host has no certificate that is valid now.
	CheckCertificate(host string) error
}

type siteServer struct {
	*Server
	dataDir string
	store   *sites.Store
	front   Front
	keep    func() error
	// installing keeps two requests from making a key each.
	installing sync.Mutex
}

// AddSites lets deployers install applications and serve their pages. The front is nil on a node that has no domain.
// keep returns once the spent requests, host names and installed applications would outlive the node's disk.
func (s *Server) AddSites(dataDir string, store *sites.Store, front Front, keep func() error) {
	h := &siteServer{Server: s, dataDir: dataDir, store: store, front: front, keep: keep}
	handle(s, route.Hosting, h.list)
	handle(s, route.Site, h.show)
	handle(s, route.Endpoint[deployIn, model.Site](route.Deploy), h.deploy)
	s.OpenAPI().Paths[route.Deploy.Path].Put.RequestBody = &huma.RequestBody{
		Content: map[string]*huma.MediaType{"application/zip": {Schema: &huma.Schema{Type: "string", Format: "binary"}}},
	}
	handle(s, route.Undeploy, h.remove)
	handle(s, route.Install, h.install)
}

// authorize takes only a deployer's own keys, and no app key. It takes a request that changes something only once.
func (h *siteServer) authorize(signed route.ForNode, method, path string, body []byte) error {
	digest, err := h.authenticate(signed.Signed, method, path, body)
	if err != nil {
		return err
	}
	if h.front == nil {
		return fault.New(fault.NotFound, "this node has no domain, and takes no deployments").Hint("name one that `freehold serve` runs, with --node")
	}
	if !h.isCalled(signed.Node) {
		return fault.New(fault.Forbidden, "the request was signed for the node at %q, and this one is %s", signed.Node, h.front.Domain()).
			At("/node").Hint("call this node by its domain, with --node")
	}
	if err := h.store.Deployers.Require(signed.Identity); err != nil || method == http.MethodGet {
		return err
	}
	if err := h.store.Spend(digest, signed.Expires); err != nil {
		return err
	}
	return h.keep()
}

// isCalled also takes a name of the signer's own machine, where no stranger's node is.
func (h *siteServer) isCalled(name string) bool {
	name = strings.TrimSuffix(strings.ToLower(name), ".")
	return name == h.front.Domain() || localname.Is(name) || net.ParseIP(name).IsLoopback()
}

func (h *siteServer) ownApp(owner, id dash.Identifier) (model.App, error) {
	view := h.Ledger.View()
	defer view.Close()
	app, err := grants.LoadApp(view, id)
	if err == nil && app.OwnerID != owner {
		err = fault.New(fault.Forbidden, "application %s belongs to %s, not to %s", id, app.OwnerID, owner).Hint("sign as its owner")
	}
	return app, err
}

func (h *siteServer) view(site *sites.Site) model.Site {
	view := model.Site{
		Host: site.Host, OwnerID: site.Owner, AppID: site.App, ContractID: site.Contract, Revision: site.Revision,
		SHA256: site.SHA256, Files: site.Files(), Size: site.Size, DeployedAt: site.DeployedAt,
	}
	var err error
	view.URL, err = h.front.Origin(site.Host)
	if err == nil && site.Revision > 0 {
		err = h.front.CheckCertificate(site.Host)
	}
	if site.Damage != nil {
		err = errors.New("its files are damaged on the node: deploy it again")
	}
	if err != nil {
		view.Problem = err.Error()
	}
	return view
}

func (h *siteServer) hostingOf(owner dash.Identifier) model.Hosting {
	hosting := model.Hosting{Domain: h.front.Domain(), Sites: []model.Site{}}
	for _, site := range h.store.All() {
		if site.Owner == owner {
			hosting.Sites = append(hosting.Sites, h.view(site))
		}
	}
	return hosting
}

func (h *siteServer) list(_ context.Context, in route.ForNode) (model.Hosting, error) {
	if err := h.authorize(in, http.MethodGet, route.Hosting.Path, in.SignedBody()); err != nil {
		return model.Hosting{}, err
	}
	return h.hostingOf(in.Identity), nil
}

// own is the signer's site, or the place for one.
func (h *siteServer) own(in route.SiteIn) (*sites.Site, error) {
	site, err := h.store.Own(in.Identity, in.Host)
	if err != nil {
		return nil, err
	}
	if err := h.store.CheckName(in.Identity, in.Host); err != nil {
		return nil, err
	}
	_, err = h.front.Origin(in.Host)
	return site, err
}

func (h *siteServer) show(_ context.Context, in route.SiteIn) (model.Site, error) {
	if err := h.authorize(in.ForNode, http.MethodGet, route.Site.PathOf(in), in.SignedBody()); err != nil {
		return model.Site{}, err
	}
	site, err := h.own(in)
	if err != nil {
		return model.Site{}, err
	}
	return h.view(site), nil
}

// deployIn leaves the body unread, so that it is streamed, and only once the signature has been checked.
type deployIn struct {
	route.DeployIn
	exchange huma.Context
}

// Resolve implements huma.Resolver.
func (in *deployIn) Resolve(exchange huma.Context) []error {
	in.exchange = exchange
	return nil
}

func (h *siteServer) deploy(ctx context.Context, in deployIn) (model.Site, error) {
	if err := h.authorize(in.ForNode, http.MethodPut, route.Deploy.PathOf(in.DeployIn), in.SignedBody()); err != nil {
		return model.Site{}, err
	}
	if _, err := h.own(in.SiteIn); err != nil {
		return model.Site{}, err
	}
	if _, err := h.ownApp(in.Identity, in.App); err != nil {
		return model.Site{}, err
	}
	if err := h.store.TakeName(in.Identity, in.Host); err != nil {
		return model.Site{}, err
	}
	if err := h.keep(); err != nil {
		return model.Site{}, err
	}
	r, w := humago.Unwrap(in.exchange)
	allowTransfer(w, 0) // Ten minutes, whatever its size.
	record := sites.Record{Owner: in.Identity, App: in.App, Contract: in.Contract, Revision: in.Revision, SHA256: in.SHA256}
	site, err := h.store.Deploy(in.Host, record, r.Body)
	if err != nil {
		return model.Site{}, err
	}
	h.Log.Info("deployed a site", "host", site.Host, "revision", site.Revision, "by", site.Owner)
	h.front.Refresh()
	ctx, cancel := context.WithTimeout(ctx, certificateWait)
	defer cancel()
	h.front.AwaitCertificate(ctx, site.Host)
	return h.view(site), nil
}

func (h *siteServer) remove(_ context.Context, in route.SiteIn) (model.Hosting, error) {
	if err := h.authorize(in.ForNode, http.MethodDelete, route.Undeploy.PathOf(in), in.SignedBody()); err != nil {
		return model.Hosting{}, err
	}
	// A site whose record is damaged names no owner.
	if err := h.store.CheckName(in.Identity, in.Host); err != nil {
		return model.Hosting{}, err
	}
	if err := h.store.Remove(in.Identity, in.Host); err != nil {
		return model.Hosting{}, err
	}
	h.Log.Info("removed a site", "host", in.Host, "by", in.Identity)
	h.front.Refresh()
	return h.hostingOf(in.Identity), nil
}

// install never changes a policy. One that names a URL has the node call it unguarded, so only the operator may choose.
// It replaces a key that the application does not list, which may have been dropped as stolen.
func (h *siteServer) install(_ context.Context, in route.InstallIn) (route.Installation, error) {
	if err := h.authorize(in.ForNode, http.MethodPost, route.Install.PathOf(in), in.SignedBody()); err != nil {
		return route.Installation{}, err
	}
	h.installing.Lock()
	defer h.installing.Unlock()
	app, err := h.ownApp(in.Identity, in.ID)
	if err != nil {
		return route.Installation{}, err
	}
	held, err := admission.Load(h.dataDir, app.ID)
	switch {
	case errors.Is(err, fault.AppNotInstalled):
		held.Policy = admission.Policy{Kind: admission.Open, PerHour: admission.UsualPerHour, PerAddressPerHour: admission.UsualPerAddressPerHour}
	case err != nil:
		return route.Installation{}, err
	case slices.ContainsFunc(app.AdmissionKeys, func(key []byte) bool { return bytes.Equal(key, held.PublicKey()) }):
		return route.Installation{Key: held.PublicKey(), Policy: string(held.Kind)}, nil
	}
	held = admission.NewInstall(held.Policy)
	if err := admission.Save(h.dataDir, app.ID, held); err != nil {
		return route.Installation{}, err
	}
	return route.Installation{Key: held.PublicKey(), Policy: string(held.Kind)}, h.keep()
}
