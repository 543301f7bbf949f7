package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/freehold-net/freehold/internal/service/admission"
	"github.com/freehold-net/freehold/internal/service/blocklist"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/service/sites"
)

const (
	// mirrorPause is the time between two looks for files that were changed by hand.
	mirrorPause = 2 * time.Second
	// startingWait is how long a command waits for a node that is starting or stopping.
	startingWait = time.Minute
)

// permissionFiles say who may do what on a node. Whatever changes one has it kept in the bucket before it reports success.
var permissionFiles = []string{sites.DeployerFiles, sites.NameFiles, sites.SpentFiles, admission.InstallFiles, provider.KeyFiles}

func (n *Node) keepPermissions() error { return n.bucket.mirror.Keep(permissionFiles...) }

// watchPermissions covers what no command announced: an edit by hand, or a command that was killed.
func (n *Node) watchPermissions(ctx context.Context) error {
	for pause := time.Duration(0); sleep(ctx, pause) == nil; pause = mirrorPause {
		if err := n.bucket.mirror.Note(permissionFiles...); err != nil {
			n.Log.Error("could not copy files to the bucket", "cause", err)
		}
	}
	return nil
}

// KeepPermissions follows a command that has changed the deployers, the installed applications or the providers' keys in a
// data directory. It returns once a takeover would not undo that, whether the node runs or not, and at once if it has no bucket.
func KeepPermissions(ctx context.Context, dir string) error {
	linked, err := bucket.Linked(filepath.Join(dir, bucketFile))
	if err == nil && linked {
		_, err = announce(ctx, dir, "/permissions")
	}
	if err != nil {
		return fmt.Errorf("the change is on the node's disk, but a takeover would undo it until the node has reached its bucket: %w", err)
	}
	return nil
}

// announce tells a running node that files have changed, at a path of its private port. For a stopped one it sends them to the bucket itself.
func announce(ctx context.Context, dir, path string) (running bool, err error) {
	for deadline := time.Now().Add(startingWait); ; time.Sleep(directoryPause / 10) {
		unlock, err := lockDir(dir)
		if err == nil {
			err = keepWhileStopped(ctx, dir)
			return false, errors.Join(err, unlock())
		}
		if !errors.Is(err, errInUse) {
			return false, err
		}
		answered, err := tellNode(ctx, dir, path)
		if err == nil || answered || ctx.Err() != nil || time.Now().After(deadline) {
			return true, err
		}
	}
}

func tellNode(ctx context.Context, dir, path string) (answered bool, err error) {
	var access adminAccess
	if err := readJSON(filepath.Join(dir, adminFile), &access); err != nil {
		return false, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, access.URL+path, nil)
	if err != nil {
		return false, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false, errors.Unwrap(err) // Without the URL, which is secret.
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return true, nil
	}
	cause, _ := io.ReadAll(io.LimitReader(response.Body, 4096)) // What arrived is all there is to tell.
	return true, errors.New(strings.TrimSpace(string(cause)))
}

// keepWhileStopped needs the directory's lock.
func keepWhileStopped(ctx context.Context, dir string) error {
	linked, err := bucket.Linked(filepath.Join(dir, bucketFile))
	if err != nil || !linked {
		return err
	}
	config, err := configOfStopped(dir)
	if err != nil {
		return err
	}
	b, err := bucket.Open(ctx, bucket.Config{Path: filepath.Join(dir, bucketFile), Patience: config.BucketTimeout})
	if err != nil {
		return err
	}
	_, err = catchUp(ctx, dir, b, bucket.MirrorReplayer{}, slog.New(slog.DiscardHandler))
	if err == nil {
		err = b.Mirror(dir).Keep(slices.Concat(permissionFiles, []string{blocklist.File})...)
	}
	return errors.Join(err, b.Close())
}
