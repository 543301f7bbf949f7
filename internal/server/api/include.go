package api

import (
	"encoding/json"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/feed"
	"github.com/freehold-net/freehold/internal/state"
	"github.com/freehold-net/freehold/internal/state/disk"
	"github.com/freehold-net/freehold/internal/wire/route"
)

// AddProfiles lets a read include DSNP profiles, whose content the index has.
func (s *Server) AddProfiles(index *feed.Index) { s.profiles = index }

// viewWithProfiles is the ledger, and beside it what an include may use when it is not being proved.
type viewWithProfiles struct {
	*disk.View
	index  *feed.Index
	bucket *bucket.Bucket
}

// includedProfile is the answer to profileOf.
type includedProfile struct {
	User dsnp.UserID      `json:"userId"`
	Hash dsnp.ContentHash `json:"contentHash"`
	// Profile is empty if the node does not have the content, or that is not valid.
	activity.Profile
}

// Profile implements include.Profiles.
func (v viewWithProfiles) Profile(user dsnp.UserID, hash dsnp.ContentHash) (answer []byte, parsed int, err error) {
	if err := v.bucket.Readable(); err != nil { // A profile is a file.
		return nil, 0, err
	}
	content, err := v.index.ProfileContent(hash)
	if err != nil {
		return nil, 0, err
	}
	included := includedProfile{User: user, Hash: hash}
	if profile, err := activity.ParseProfile(content); err == nil {
		included.Profile = profile
	}
	answer, err = json.Marshal(included)
	return answer, len(content), err
}

// withProfiles returns the reader to give include.Prepare. One that makes a proof stays as it is.
func (s *Server) withProfiles(r state.Reader) state.Reader {
	if view, plain := r.(*disk.View); plain && s.profiles != nil {
		return viewWithProfiles{view, s.profiles, s.Bucket}
	}
	return r
}

// readWithIncludes is read, for a route that takes an include.
func readWithIncludes[In, Out any](s *Server, r route.Read[In, Out]) {
	run := r.Run
	r.Run = func(from state.Reader, in In) (Out, error) { return run(s.withProfiles(from), in) }
	read(s, r)
}
