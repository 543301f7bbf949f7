package feed_test

import (
	"bytes"
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/dsnp/timeline"
	"github.com/freehold-net/freehold/internal/ledger/social"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/wire/unixfs"
)

func (w *world) publishTree(root unixfs.CID, length int) uint64 {
	b := social.Batch{URL: "ipfs://" + root.String(), Hash: root.Hash, Length: uint64(length)}
	return w.publish(social.Publication{Publisher: provider, Type: dsnp.Broadcast, Batch: &b})
}

func (w *world) offerBlocks(blocks ...[]byte) {
	for _, block := range blocks {
		w.atPeer.Store(dsnp.SHA256.Sum(block).CID(), block)
	}
}

func TestABatchAndItsNotesComeFromIPFSBlockByBlock(t *testing.T) {
	w := newWorld(t)
	document := note("from IPFS")
	noteRoot, noteBlocks := unixfs.Split(document)
	rows := []dsnp.Announcement{post(alice, document, "")}
	rows[0].URL = "https://gateway.example.org/ipfs/" + noteRoot.String()
	for range 500 { // Repeats count for nothing, and their URLs make the file longer than a block.
		repeat := rows[0]
		for len(repeat.URL) < 1500 {
			repeat.URL += rand.Text()
		}
		rows = append(rows, repeat)
	}
	file := must.Get(batch.Write(rows))
	root, blocks := unixfs.Split(file)
	if len(blocks) < 3 {
		t.Fatalf("the batch has %d blocks", len(blocks))
	}
	w.offerBlocks(noteBlocks...)
	w.offerBlocks(blocks[1:]...)
	w.atPeer.Store(dsnp.SHA256.Sum(blocks[0]).CID(), []byte("other bytes"))
	seq := w.publishTree(root, len(bytes.Join(blocks, nil))) // That is the size which IPFS reports, and Gateway announces.
	if got := must.Get(w.Batch(t.Context(), seq)); got.State != timeline.Pending {
		t.Fatalf("without its first block the batch is %+v", got)
	}
	w.offerBlocks(blocks[0])
	w.eventually("from IPFS")
	w.restart(func() {
		w.atPeer.Clear()
		os.Remove(w.config.Path)
	})
	w.want(public, "from IPFS")
	if got := must.Get(w.Batch(t.Context(), w.publishTree(root, len(file)))); got.Rows != len(rows) {
		t.Errorf("announced with the file's own length, the batch is %+v", got)
	}

	for reason, seq := range map[string]uint64{
		"larger than":      w.publishTree(root, len(file)-1),
		"were announced":   w.publishTree(unixfs.CID{Hash: dsnp.SHA256.Sum(w.store(file))}, len(file)+1),
		"not valid dag-pb": w.publishTree(unixfs.CID{Hash: dsnp.SHA256.Sum(w.store([]byte{0xff})), Tree: true}, 1),
	} {
		if got := must.Get(w.Batch(t.Context(), seq)); got.State != timeline.Void || !strings.Contains(got.Reason, reason) {
			t.Errorf("got %+v, want it void with %q", got, reason)
		}
	}
}
