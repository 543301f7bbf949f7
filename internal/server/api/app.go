package api

import (
	"context"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/health"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/service/admission"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/internal/wire/statement"
	"github.com/freehold-net/freehold/model"
)

// AddApps serves applications and grants, and admits users for the applications that are installed on the node.
func (s *Server) AddApps(desk *admission.Desk) {
	s.mux.ledgerOnly(s.appRoutes)
	handle(s, route.Endpoint[admissionIn, model.Admission](route.Admit), func(ctx context.Context, in admissionIn) (model.Admission, error) {
		return desk.Admit(ctx, admission.Request{App: in.ID, User: in.Body.Identity, Token: in.Body.Token, Remote: in.remote})
	})
	s.addAppMetrics(desk)
}

func (s *Server) appRoutes() {
	read(s, route.Apps)
	read(s, route.App)
	read(s, route.AppsOf)
	read(s, route.AppVaults)
	read(s, route.AppDays)
	read(s, route.AppDay)
	read(s, route.AppGrant)
	read(s, route.AppGrants)
	read(s, route.GrantNonce)
	handle(s, route.VerifyStatement, s.verifyStatement)
}

// admissionIn adds the client's address, which a policy may limit.
type admissionIn struct {
	route.ByID
	Body   route.AdmissionRequest
	remote string
}

// Resolve implements huma.Resolver.
func (in *admissionIn) Resolve(exchange huma.Context) []error {
	in.remote = exchange.RemoteAddr()
	return nil
}

func (s *Server) verifyStatement(_ context.Context, in route.StatementIn) (model.Caller, error) {
	// A node that is behind or cut off may have missed a revocation.
	for _, p := range s.problems() {
		if p.Severity >= health.NotReady {
			return model.Caller{}, fault.New(fault.Unavailable, "%s", p.Message).Hint("ask another node")
		}
	}
	view := s.Ledger.View()
	defer view.Close()
	return statement.Verifier{
		ChainID: s.Ledger.Genesis.Params.ChainID, App: in.ID, Audience: in.Body.Audience,
		Grant:    func(id dash.Identifier) (model.AppGrant, error) { return grants.Load(view, id) },
		Identity: func(id dash.Identifier) (dash.Identity, error) { return identity.Load(view, id) },
	}.Verify(in.Body.Statement, time.Now())
}
