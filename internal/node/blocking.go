package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/damage"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/service/blocklist"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/internal/service/content"
)

// Blocked reads what the node in a data directory blocks.
func Blocked(dir string) (blocklist.List, error) {
	if _, err := readManifest(dir); err != nil {
		return blocklist.List{}, err
	}
	return blocklist.Load(filepath.Join(dir, blocklist.File))
}

// EditBlocked changes what the node in a data directory blocks. A running node has applied
// the change when this returns, and a stopped one does so before it opens any port. Either way it is in the bucket.
func EditBlocked(ctx context.Context, dir string, change func(blocklist.List) (blocklist.List, error)) (list blocklist.List, running bool, err error) {
	if _, err := readManifest(dir); err != nil {
		return list, false, err
	}
	list, err = blocklist.Edit(filepath.Join(dir, blocklist.File), change)
	if err != nil {
		return list, false, err
	}
	running, err = announce(ctx, dir, "/blocked")
	if err != nil {
		return list, running, fmt.Errorf("the list is saved, but the node in %s has not applied it, or its bucket lacks it; repeat the command: %w", dir, err)
	}
	return list, running, nil
}

// blocker keeps a node's content store in step with its block list.
type blocker struct {
	path   string
	store  *content.Store
	mirror *bucket.Mirror
	// changed has the other parts of the node follow the store.
	changed func(context.Context) error
	// applying keeps an older list from being applied after a newer one.
	applying sync.Mutex
}

// startBlocking must come before anything reads or fills the store.
func (n *Node) startBlocking(store *content.Store) error {
	n.blocker = &blocker{path: filepath.Join(n.Dir, blocklist.File), store: store, mirror: n.bucket.mirror}
	n.onBackup(blocklist.File, func(to string) error {
		if err := atomicfile.Copy(n.blocker.path, to); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
	n.onScrub(blocklist.File, func(damage.Pace) error { return blocklist.Check(n.blocker.path) })
	return n.blocker.apply(n.ctx)
}

func (b *blocker) apply(ctx context.Context) error {
	b.applying.Lock()
	defer b.applying.Unlock()
	list, err := blocklist.Load(b.path)
	if err != nil {
		return err
	}
	// This comes first, or a successor with the old list would remove what is uploaded once a block is lifted.
	if err := b.mirror.Note(blocklist.File); err != nil {
		return err
	}
	return b.store.Block(ctx, list.Files, list.Identities)
}

// ServeHTTP applies the list again. It goes on if the caller leaves, so that no block is half applied.
func (b *blocker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // An identity may have many files.
	err := b.apply(context.WithoutCancel(r.Context()))
	err = cmp.Or(err, b.changed(r.Context())) // What could not be removed is hidden all the same.
	if err == nil {
		err = b.mirror.Keep()
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func (b *blocker) blocksIdentity(id dash.Identifier) bool { return b.store.Blocked().Identities[id] }

func (n *Node) userOf(id dash.Identifier) (dsnp.UserID, bool, error) {
	view := n.Ledger.View()
	defer view.Close()
	user, found, err := social.FindUserOf(view, id)
	return user.ID, found, err
}
