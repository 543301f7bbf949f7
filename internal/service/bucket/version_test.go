package bucket

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/s3test"
)

// tryTakeOver goes as far as the first refusal.
func (n *node) tryTakeOver() error {
	ctx, dir := n.t.Context(), n.t.TempDir()
	r, err := Recover(ctx, Config{Patience: n.config.Patience}, n.door.Access, n.key)
	if err != nil {
		return err
	}
	backups := must.Get(r.Backups(ctx))
	newest := backups[len(backups)-1]
	if err := r.Download(ctx, newest, dir); err != nil {
		return err
	}
	_, err = r.Claim(ctx, filepath.Join(dir, "link"), newest)
	return err
}

func (n *node) newerEntry() s3test.Object {
	e, name := entry{header: n.header(n.applied)}, entryName(n.next)
	e.Version++
	return s3test.Object{Name: name, Data: n.sealer.seal(name, e.bytes())}
}

func (n *node) newerBackup() s3test.Object {
	name := must.Get(n.Backups(n.t.Context()))[0].name()
	return s3test.Object{Name: name, Data: n.sealer.seal(name, must.Get(json.Marshal(manifest{Version: formatVersion + 1})))}
}

func (n *node) newerClaim() s3test.Object {
	plain := must.Get(json.Marshal(claim{formatVersion + 1, n.link.secrets}))
	return s3test.Object{Name: claimName(n.link.Epoch), Data: must.Get(wrap(n.link.Recipient, plain))}
}

func TestATakeoverLeavesABucketOfANewerVersionUntouched(t *testing.T) {
	for kind, newer := range map[string]func(*node) s3test.Object{"entry": (*node).newerEntry, "backup": (*node).newerBackup, "claim": (*node).newerClaim} {
		t.Run(kind, func(t *testing.T) {
			n := newNode(t)
			must.Do(n.write("one"))
			n.objects.Put(newer(n))
			before := n.objects.Objects("")
			wantText(t, n.tryTakeOver(), "upgrade freehold")
			if !reflect.DeepEqual(n.objects.Objects(""), before) {
				t.Fatal("the bucket was changed")
			}
		})
	}
}

func TestANodeDoesNotStartOnANewerJournalOrLink(t *testing.T) {
	n := newNode(t)
	n.objects.Put(n.newerEntry())
	before := n.objects.Objects("")
	_, err := n.restart()
	wantText(t, err, "upgrade freehold")
	if !reflect.DeepEqual(n.objects.Objects(""), before) {
		t.Fatal("the bucket was changed")
	}

	n.link.Version++
	must.Do(n.link.write(n.config.Path))
	_, err = Linked(n.config.Path)
	wantText(t, err, "upgrade freehold")
}
