// Package s3 is the little of an S3-compatible bucket that a node needs: objects that are written once, read, listed and destroyed.
//
// No object is ever replaced. The only condition is If-None-Match, on which providers agree; they differ on If-Match.
//
// What S3's documentation says of lists and versions, and what follows here:
//   - Only general purpose buckets list in order, so [Client.List] sorts and filters by itself.
//   - Each page of a list is a request of its own, so a list is no snapshot. That is harmless while no name is written twice.
//   - A delete that names no version only adds a marker, also while versioning is suspended. So each version and marker is
//     deleted by its id, which is "null" for an object that was written without versioning.
//   - A missing object is reported as forbidden to one who may not list the bucket. [Client.Probe] looks for that.
package s3

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	// MaxObject is the size of the largest object that is written or read.
	MaxObject = 256 << 20
	// slowest, in bytes a second, is the speed below which a transfer counts as stalled.
	slowest = 256 << 10
	// attempts is how often a request is made while it fails in a way that may pass.
	attempts = 3
)

// The two answers that are no failure of the bucket.
var (
	ErrExists  = errors.New("the object exists")
	ErrMissing = errors.New("the object does not exist")
)

// Access says where a bucket is, and how to sign for it.
type Access struct {
	// URL is https://HOST/BUCKET, and then any prefix.
	URL       string `json:"url"`
	Region    string `json:"region,omitempty"`
	AccessKey string `json:"accessKey"`
	SecretKey string `json:"secretKey"`
}

// Client reaches the objects under one prefix of a bucket.
type Client struct {
	core           *minio.Core
	transport      *http.Transport
	bucket, prefix string
	patience       time.Duration
}

// New makes no request. One that has no answer after patience, and the time for its bytes, fails.
func New(access Access, patience time.Duration) (*Client, error) {
	where, err := url.Parse(access.URL)
	if err != nil || where.User != nil || where.RawQuery != "" || where.Host == "" || (where.Scheme != "http" && where.Scheme != "https") {
		return nil, errors.New("a bucket's URL is https://HOST/BUCKET or https://HOST/BUCKET/PREFIX, with no password or query")
	}
	bucket, prefix, _ := strings.Cut(strings.Trim(where.Path, "/"), "/")
	if err := s3utils.CheckValidBucketName(bucket); err != nil {
		return nil, fmt.Errorf("the path of a bucket's URL starts with its name: %w", err)
	}
	if prefix != "" {
		prefix += "/"
	}
	if access.AccessKey == "" || access.SecretKey == "" {
		return nil, errors.New("a bucket needs an access key and a secret key")
	}
	secure := where.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	// With fixed credentials and a region, the library asks no other host for either.
	core, err := minio.NewCore(where.Host, &minio.Options{
		Creds: credentials.NewStaticV4(access.AccessKey, access.SecretKey, ""), Region: cmp.Or(access.Region, "us-east-1"),
		Secure: secure, Transport: transport, MaxRetries: attempts,
	})
	return &Client{core: core, transport: transport, bucket: bucket, prefix: prefix, patience: patience}, err
}

// Close drops the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

func (c *Client) timeFor(size int64) time.Duration {
	return c.patience + time.Duration(size)*(time.Second/slowest)
}

// Create writes an object unless it exists. Requests are repeated, so the object that exists may be this very one.
// After any other error it may or may not have been written, and may even appear later.
func (c *Client) Create(ctx context.Context, name string, data []byte) error {
	if len(data) > MaxObject {
		return tooLarge(name, int64(len(data)))
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeFor(int64(len(data))))
	defer cancel()
	// With its hashes given, the body goes plain, and not in the signed chunks that some providers refuse.
	options := minio.PutObjectOptions{DisableContentSha256: true}
	options.SetMatchETagExcept("*")
	weak, strong := md5.Sum(data), sha256.Sum256(data)
	for attempt := 1; ; attempt++ {
		_, err := c.core.PutObject(ctx, c.bucket, c.prefix+name, bytes.NewReader(data), int64(len(data)),
			base64.StdEncoding.EncodeToString(weak[:]), hex.EncodeToString(strong[:]), options)
		status := minio.ToErrorResponse(err).StatusCode
		if status == http.StatusPreconditionFailed {
			return ErrExists
		}
		// A conflict means that another request for the name was under way, and S3 says to try again.
		if status != http.StatusConflict || attempt == attempts {
			return failed("write", name, err)
		}
	}
}

// Get reads a whole object.
func (c *Client) Get(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(c.patience, func() { cancel(context.DeadlineExceeded) })
	defer timer.Stop()
	body, info, _, err := c.core.GetObject(ctx, c.bucket, c.prefix+name, minio.GetObjectOptions{})
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return nil, ErrMissing
	}
	if err != nil {
		return nil, failed("read", name, cmp.Or(context.Cause(ctx), err))
	}
	defer body.Close()
	if info.Size < 0 || info.Size > MaxObject {
		return nil, tooLarge(name, info.Size)
	}
	timer.Reset(c.timeFor(info.Size))
	data := make([]byte, info.Size)
	_, err = io.ReadFull(body, data)
	return data, failed("read", name, err)
}

func tooLarge(name string, size int64) error {
	return fmt.Errorf("the object %s has %d bytes, and the limit is %d", name, size, MaxObject)
}

func failed(action, name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s in the bucket: %w", action, name, err)
}

// Version is one stored form of an object, or a marker that hides it.
type Version struct{ Name, ID string }

// List returns the names that start with prefix and come after another, in order.
func (c *Client) List(ctx context.Context, prefix, after string) ([]string, error) {
	options := minio.ListObjectsOptions{}
	if after != "" {
		options.StartAfter = c.prefix + after
	}
	found, err := c.list(ctx, prefix, options)
	names := make([]string, 0, len(found))
	for _, object := range found {
		if object.Name > after {
			names = append(names, object.Name)
		}
	}
	slices.Sort(names)
	return names, failed("list", prefix, err)
}

// Versions returns all that is stored under a prefix, including what a plain delete would only have hidden.
func (c *Client) Versions(ctx context.Context, prefix string) ([]Version, error) {
	found, err := c.list(ctx, prefix, minio.ListObjectsOptions{WithVersions: true})
	if minio.ToErrorResponse(err).StatusCode == http.StatusNotImplemented { // The provider has no versions.
		found, err = c.list(ctx, prefix, minio.ListObjectsOptions{})
	}
	return found, failed("list the versions of", prefix, err)
}

func (c *Client) list(ctx context.Context, prefix string, options minio.ListObjectsOptions) ([]Version, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(c.patience, func() { cancel(context.DeadlineExceeded) })
	defer timer.Stop()
	options.Prefix, options.Recursive = c.prefix+prefix, true
	var found []Version
	for object := range c.core.ListObjectsIter(ctx, c.bucket, options) {
		if object.Err != nil {
			return nil, cmp.Or(context.Cause(ctx), object.Err)
		}
		found = append(found, Version{strings.TrimPrefix(object.Key, c.prefix), object.VersionID})
		timer.Reset(c.patience)
	}
	// Between two pages the library ends a cancelled list as if it were whole.
	return found, context.Cause(ctx)
}

// Remove deletes one version for good.
func (c *Client) Remove(ctx context.Context, version Version) error {
	ctx, cancel := context.WithTimeout(ctx, c.patience)
	defer cancel()
	err := c.core.RemoveObject(ctx, c.bucket, c.prefix+version.Name, minio.RemoveObjectOptions{VersionID: version.ID})
	if code := minio.ToErrorResponse(err).Code; code == minio.NoSuchKey || code == minio.NoSuchVersion {
		return nil
	}
	return failed("delete", version.Name, err)
}

// Destroy deletes every version under a prefix, and looks again to see that none is left.
func (c *Client) Destroy(ctx context.Context, prefix string) error {
	for pass := 0; ; pass++ {
		versions, err := c.Versions(ctx, prefix)
		if err != nil || len(versions) == 0 {
			return err
		}
		if pass == attempts {
			return fmt.Errorf("the bucket keeps a version of %s that was deleted", prefix)
		}
		for _, version := range versions {
			if err := c.Remove(ctx, version); err != nil {
				return err
			}
		}
	}
}
