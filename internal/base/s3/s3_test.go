package s3_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freehold-net/freehold/internal/base/s3"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

func TestTheStandInBehavesAsS3(t *testing.T) {
	s3test.Conform(t, must.Get(s3.New(s3test.New(t).Door().Access, time.Minute)), 10)
}

func TestBadAccessIsRefused(t *testing.T) {
	for _, url := range []string{"", "s3://bucket/x", "http://127.0.0.1", "http://127.0.0.1/x", "http://u:secret@127.0.0.1/bucket", "http://127.0.0.1/bucket?a"} {
		_, err := s3.New(s3.Access{URL: url, AccessKey: "a", SecretKey: "b"}, time.Second)
		if err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v", url, err)
		}
	}
	if _, err := s3.New(s3.Access{URL: "http://127.0.0.1/bucket"}, time.Second); err == nil {
		t.Error("no credentials are needed")
	}
}

func TestTheProbeRefusesAnUnfitBucket(t *testing.T) {
	for want, fault := range map[string]s3test.Fault{
		"does not honour conditional writes": s3test.On("PUT", "", s3test.IgnoreCondition),
		"keeps a version":                    s3test.On("DELETE", "", s3test.Pretend),
		"no object lock":                     s3test.On("DELETE", "", s3test.Fail),
		"check that the bucket exists":       s3test.Down,
		"s3:ListBucket": func(r s3test.Request) s3test.Fate {
			if r.Method == http.MethodGet && strings.HasSuffix(r.Name, "-absent") {
				return s3test.Fail
			}
			return s3test.Pass
		},
	} {
		door := s3test.New(t).Door()
		door.Set(fault)
		if err := must.Get(s3.New(door.Access, time.Minute)).Probe(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDestroyLeavesNoVersion(t *testing.T) {
	bucket := s3test.New(t)
	for i := range 7 {
		bucket.Put(s3test.Object{Name: "key", Data: []byte{byte(i)}})
	}
	bucket.Hide("key")
	bucket.Put(s3test.Object{Name: "other", Data: []byte{1}})
	must.Do(must.Get(s3.New(bucket.Door().Access, time.Minute)).Destroy(t.Context(), "key"))
	if left := bucket.Objects(""); len(left) != 1 || left[0].Name != "other" {
		t.Fatalf("the bucket holds %v", left)
	}
}

func TestAnObjectHasOnlySoManyBytes(t *testing.T) {
	boastful := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
		w.Header().Set("Content-Length", fmt.Sprint(s3.MaxObject+1))
	}))
	defer boastful.Close()
	c := must.Get(s3.New(s3.Access{URL: boastful.URL + "/bucket", AccessKey: "a", SecretKey: "b"}, time.Minute))
	_, read := c.Get(t.Context(), "a")
	for _, err := range []error{read, c.Create(t.Context(), "a", make([]byte, s3.MaxObject+1))} {
		if err == nil || !strings.Contains(err.Error(), "the limit is") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAStalledRequestEnds(t *testing.T) {
	door := s3test.New(t).Door()
	door.Set(func(s3test.Request) s3test.Fate { return s3test.Stall })
	c := must.Get(s3.New(door.Access, 50*time.Millisecond))
	_, read := c.Get(t.Context(), "a")
	_, listed := c.List(t.Context(), "a", "")
	for _, err := range []error{read, listed, c.Create(t.Context(), "a", nil), c.Remove(t.Context(), s3.Version{Name: "a"})} {
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAListThatIsCutShortFails(t *testing.T) {
	bucket := s3test.New(t)
	for i := range 10 {
		bucket.Put(s3test.Object{Name: fmt.Sprint("a/", i)})
	}
	door, fates := bucket.Door(), []s3test.Fate{s3test.Pass}
	door.Set(func(s3test.Request) s3test.Fate {
		fates = append(fates, s3test.Fail)
		return fates[len(fates)-2]
	})
	if names, err := must.Get(s3.New(door.Access, time.Minute)).List(t.Context(), "a/", ""); err == nil || !slices.Equal(names, []string{}) {
		t.Fatalf("got %v, %v", names, err)
	}
}

func TestAListIsInOrderWhateverTheBucketDoes(t *testing.T) {
	unordered := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "<ListBucketResult>")
		for _, name := range []string{"a/4", "a/1", "a/3", "a/2"} {
			fmt.Fprintf(w, "<Contents><Key>%s</Key></Contents>", name)
		}
		fmt.Fprint(w, "</ListBucketResult>")
	}))
	defer unordered.Close()
	c := must.Get(s3.New(s3.Access{URL: unordered.URL + "/bucket", AccessKey: "a", SecretKey: "b"}, time.Minute))
	if got := must.Get(c.List(t.Context(), "a/", "a/2")); !slices.Equal(got, []string{"a/3", "a/4"}) {
		t.Fatalf("listed %v", got)
	}
}
