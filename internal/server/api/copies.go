package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/wire/route"
	"github.com/freehold-net/freehold/model"
)

func (c *contentServer) copyRoutes() {
	handle(c.Server, route.Copies, func(ctx context.Context, in route.CopiesIn) (model.Copies, error) {
		hash, err := dsnp.ParseCID(in.CID)
		if err != nil {
			return model.Copies{}, fault.At(err, "/cid")
		}
		return c.copies.Count(ctx, hash, in.Wait)
	})
	handle(c.Server, route.OfferCopies, func(ctx context.Context, in route.OfferIn) (route.OfferAnswer, error) {
		return c.copies.Answer(ctx, in.Body)
	}, betweenNodes)
	handle(c.Server, route.Endpoint[copyIn, route.Standing](route.PutCopy), func(ctx context.Context, in copyIn) (route.Standing, error) {
		upload, err := c.copies.FromNode(in.Statement)
		if err == nil {
			_, err = c.receive(ctx, upload, in.exchange)
		}
		return route.Standing{Taken: true}, err
	}, betweenNodes)
}

// copyIn leaves the body unread, as [uploadIn] does.
type copyIn struct {
	route.CopyIn
	exchange huma.Context
}

// Resolve implements huma.Resolver.
func (in *copyIn) Resolve(exchange huma.Context) []error {
	in.exchange = exchange
	return nil
}

// takesBytes describes the body of a PUT that huma does not read.
func (s *Server) takesBytes(path string) {
	s.OpenAPI().Paths[path].Put.RequestBody = &huma.RequestBody{
		Content: map[string]*huma.MediaType{"application/octet-stream": {Schema: &huma.Schema{Type: "string", Format: "binary"}}},
	}
}

// awaitsConsent reports whether a client sends its body only once it is told to.
func awaitsConsent(r *http.Request) bool { return r.Header.Get("Expect") != "" }
