package bucket

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

func TestASuccessorHasTheMirroredFilesAsTheyLastWere(t *testing.T) {
	n, dir, next := newNode(t), t.TempDir(), t.TempDir()
	must.Do(os.CopyFS(next, fstest.MapFS{"list/removed": {}, "list/changed": {Data: []byte("old")}, "other": {}}))
	for _, name := range []string{"list/changed", "list/added", "list/.writing"} {
		must.Do(atomicfile.Write(filepath.Join(dir, name), []byte("new")))
	}
	m := n.Mirror(dir)
	must.Do(m.Note("list/*"))
	must.Do(m.Note("list/*"))
	if len(n.notes) != 1 {
		t.Fatalf("one change made %d notes", len(n.notes))
	}
	n.door.Set(s3test.Down)
	want(t, m.Keep(), fault.Unavailable)
	n.door.Set(nil)
	n.settle(t.Context())
	must.Do(m.Keep())

	r := must.Get(Recover(t.Context(), Config{Patience: n.config.Patience}, n.door.Access, n.key))
	must.Get(r.Claim(t.Context(), filepath.Join(next, "link"), must.Get(r.Backups(t.Context()))[0]))
	must.Do(r.CatchUp(t.Context(), Replayers{Mirrored: func() (Replayer, error) { return MirrorReplayer{next}, nil }}))
	must.Get(os.Stat(filepath.Join(next, "other")))
	got := must.Get(fs.Glob(os.DirFS(next), "list/*"))
	if !slices.Equal(got, []string{"list/added", "list/changed"}) || string(must.Get(os.ReadFile(filepath.Join(next, got[1])))) != "new" {
		t.Fatalf("the successor has %v, or the old contents", got)
	}
}

func TestATakeoverFollowsABackupThatOvertookIt(t *testing.T) {
	ctx, old := t.Context(), newNode(t)
	r := must.Get(Recover(ctx, Config{Patience: old.config.Patience}, old.door.Access, old.key))
	downloaded := must.Get(r.Backups(ctx))[0]
	must.Do(old.write("one"))
	old.backUp(0, nil) // It trims the journal that the download needs.
	must.Do(old.write("two"))

	next := &node{t: t, Bucket: r.Bucket}
	must.Get(r.Claim(ctx, filepath.Join(t.TempDir(), "link"), downloaded))
	must.Do(r.Refresh(ctx, func(newer Backup) error { return next.make(string(next.download(newer, "words"))) }))
	must.Do(next.catchUp())
	next.wantWords("one two")
}
