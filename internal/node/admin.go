package node

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/pprof"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/freehold-net/freehold/internal/base/serve"
)

// adminFile tells whoever can read the data directory how to reach the running node's private port.
const adminFile = "admin.json"

type adminAccess struct {
	// URL ends in a secret, which is all that guards the port.
	URL string `json:"url"`
}

// serveAdmin opens a loopback port for backups, blocks, permissions and profiles.
func (n *Node) serveAdmin() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	mux, secret := http.NewServeMux(), "/"+rand.Text()
	mux.HandleFunc("GET /debug/pprof/", pprof.Index)
	mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	mux.Handle("POST /blocked", n.blocker)
	mux.HandleFunc("POST /permissions", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.keepPermissions(); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	mux.HandleFunc("POST /backup", func(w http.ResponseWriter, r *http.Request) {
		to, err := io.ReadAll(io.LimitReader(r.Body, 4096))
		// Joining the workers keeps the stores open until the copy is done.
		done := make(chan struct{})
		if err == nil {
			_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // A backup takes as long as it takes.
			n.workers.Go(func() { defer close(done); err = n.backup(string(to)) })
			<-done
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	n.serveOn(listener, serve.HTTP(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if subtle.ConstantTimeCompare([]byte(r.URL.Path[:min(len(secret), len(r.URL.Path))]), []byte(secret)) != 1 {
			http.NotFound(w, r)
			return
		}
		http.StripPrefix(secret, mux).ServeHTTP(w, r)
	}), n.Log))
	path := filepath.Join(n.Dir, adminFile)
	n.onStop(func() error { return os.RemoveAll(path) })
	return writeJSON(path, adminAccess{"http://" + listener.Addr().String() + secret})
}

func askForBackup(ctx context.Context, dir, to string) error {
	var access adminAccess
	if err := readJSON(filepath.Join(dir, adminFile), &access); err != nil {
		return fmt.Errorf("the node in %s is starting or stopping; try again: %w", dir, err)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, access.URL+"/backup", strings.NewReader(to))
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return fmt.Errorf("ask the node in %s for a backup: %w", dir, errors.Unwrap(err)) // Without the URL, which is secret.
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	cause, _ := io.ReadAll(io.LimitReader(response.Body, 4096)) // What arrived is all there is to tell.
	return errors.New(strings.TrimSpace(string(cause)))
}
