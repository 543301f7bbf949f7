package api

import (
	"cmp"
	"context"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/service/live"
	"github.com/freehold-net/freehold/internal/service/search"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/state/disk"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// ForIncludes is the reader that sub-queries run over when they are not being proved.
func (s *Server) ForIncludes(view *disk.View) state.Reader { return s.withProfiles(view) }

// AddSearch lets a query search for words.
func (s *Server) AddSearch(service *search.Service) { s.search = service }

// queryDocuments answers a query without a proof, which lets it search, and say which block it read.
func (s *Server) queryDocuments(ctx context.Context, in route.QueryIn) (route.DocumentPage, error) {
	s.awaitState(ctx)
	switch {
	case s.Ledger.Head().Height == 0:
		return route.DocumentPage{}, txn.ErrNotStarted()
	case in.Search != "" && s.search == nil:
		return route.DocumentPage{}, fault.New(fault.Unavailable, "this node does not search").Hint("ask another node")
	case in.Search != "":
		if err := s.Bucket.Readable(); err != nil { // A search depends on the block list and the installed applications.
			return route.DocumentPage{}, err
		}
		return s.search.Search(ctx, in, s.ForIncludes)
	}
	view := s.Ledger.View()
	defer view.Close()
	page, err := route.Documents.Run(s.ForIncludes(view), in)
	page.Height = view.Height
	return page, err
}

// AddLive serves live queries.
func (s *Server) AddLive(hub *live.Hub) {
	s.mux.ledgerOnly(func() { s.liveRoute(hub) })
}

func (s *Server) liveRoute(hub *live.Hub) {
	stream(s, route.LiveDocuments, func(ctx context.Context, in route.LiveIn, out *events[route.LiveEvent]) error {
		s.awaitState(ctx)
		in.Cursor = cmp.Or(out.Resume, in.Cursor)
		subscription, err := hub.Subscribe(in)
		if err != nil {
			return err
		}
		defer subscription.Close()
		// This writes what Send would, without reading each document again to check it.
		send := func(e route.LiveEvent) error {
			document := ""
			if e.Document != nil {
				document = `,"document":` + string(e.Document)
			}
			return out.write("id: " + e.Cursor + "\ndata: {\"action\":\"" + string(e.Action) + `"` + document + `,"cursor":"` + e.Cursor + "\"}\n\n")
		}
		if err := s.awaitHeight(ctx, subscription.Needs()); err != nil {
			return err
		}
		for ctx.Err() == nil {
			if err := subscription.Next(ctx, keepAlive, send); err != nil {
				return err
			}
			if err := out.Flush(subscription.Cursor()); err != nil {
				return err
			}
		}
		return nil
	})
}
