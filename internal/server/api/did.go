package api

import (
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/freehold-net/freehold/dsnp/did"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/wire/route"
)

const resolutionType = `application/ld+json;profile="https://w3id.org/did-resolution"`

var anyDID = regexp.MustCompile(`^did:([a-z0-9]+):.`)

// AddDIDs adds the routes that resolve DIDs.
func (s *Server) AddDIDs() { s.mux.ledgerOnly(s.didRoutes) }

func (s *Server) didRoutes() {
	read(s, route.DID)

	// This one is apart from /v1 because its errors have the shape that resolvers expect, not the API's.
	const path = "/1.0/identifiers/{did}"
	s.mux.HandleFunc("GET "+path, s.resolveDID)
	schema := s.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[did.Resolution](), true, "")
	s.OpenAPI().AddOperation(&huma.Operation{
		OperationID: "resolveDid", Method: http.MethodGet, Path: path, Tags: []string{"dids"},
		Summary:    "A user's DID document, as universal resolvers serve it",
		Parameters: []*huma.Param{{Name: "did", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}}},
		Responses: map[string]*huma.Response{"default": {
			Description: "The resolution, or with Accept: " + did.MediaType + " the document alone. A retired user has the status 410.",
			Content:     map[string]*huma.MediaType{resolutionType: {Schema: schema}},
		}},
	})
}

func (s *Server) resolveDID(w http.ResponseWriter, r *http.Request) {
	resolution, status := s.resolution(r.PathValue("did"))
	mediaType, documentAlone := representation(r.Header.Get("Accept"))
	if mediaType == "" {
		resolution, status = did.Unresolved("representationNotSupported", "accept "+did.MediaType+" or application/json"), http.StatusNotAcceptable
	}
	var body any = resolution
	if documentAlone && status == http.StatusOK {
		body = resolution.Document
	} else if documentAlone || mediaType == "" {
		mediaType = resolutionType
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Add("Vary", "Accept")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The client may be gone.
}

func (s *Server) resolution(id string) (did.Resolution, int) {
	if method := anyDID.FindStringSubmatch(id); method != nil && method[1] != "dsnp" {
		return did.Unresolved("methodNotSupported", "this node resolves only did:dsnp"), http.StatusNotImplemented
	}
	resolution, err := s.ResolveDID(id)
	switch {
	case errors.Is(err, fault.InvalidInput):
		return did.Unresolved("invalidDid", err.Error()), http.StatusBadRequest
	case errors.Is(err, fault.UserNotFound):
		return did.Unresolved("notFound", err.Error()), http.StatusNotFound
	case err != nil:
		return did.Unresolved("internalError", s.problem(http.MethodGet, err).Error()), http.StatusInternalServerError
	case resolution.DocumentMetadata.Deactivated:
		return resolution, http.StatusGone
	}
	return resolution, http.StatusOK
}

// ResolveDID resolves a DID from the latest state.
func (s *Server) ResolveDID(id string) (did.Resolution, error) {
	view := s.Ledger.View()
	defer view.Close()
	if view.Height == 0 {
		return did.Resolution{}, txn.ErrNotStarted()
	}
	return route.DID.Run(view, route.DIDIn{DID: id})
}

// representation picks the most wanted media type that can be served, or else the empty string.
func representation(accept string) (mediaType string, documentAlone bool) {
	if accept == "" {
		return resolutionType, false
	}
	best := 0.0
	for entry := range strings.SplitSeq(accept, ",") {
		name, parameters, _ := mime.ParseMediaType(entry)
		quality, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			quality = 1
		}
		if quality <= best {
			continue
		}
		switch name {
		case did.MediaType, "application/did+json", "application/did":
			best, mediaType, documentAlone = quality, name, true
		case "application/json", "application/did-resolution":
			best, mediaType, documentAlone = quality, name, false
		case "application/ld+json", "application/*", "*/*":
			best, mediaType, documentAlone = quality, resolutionType, false
		}
	}
	return mediaType, documentAlone
}
