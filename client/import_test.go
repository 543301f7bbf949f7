package client_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
	"github.com/freehold-net/freehold/sdac"
)

// entries is an archive that a test can alter.
type entries map[string][]byte

func exportOf(t *testing.T, account *client.Account) (entries, client.Archive) {
	var out bytes.Buffer
	manifest := ok(account.Export(t.Context(), &out))
	all := entries{}
	for _, f := range ok(zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))).File {
		all[f.Name] = ok(io.ReadAll(ok(f.Open())))
	}
	return all, manifest
}

func (e entries) zip(more ...func(*zip.Writer)) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(e)) {
		ok(ok(w.CreateHeader(&zip.FileHeader{Name: name})).Write(e[name]))
	}
	for _, add := range more {
		add(w)
	}
	must.Do(w.Close())
	return out.Bytes()
}

func (e entries) with(name string, data []byte) entries {
	changed := maps.Clone(e)
	changed[name] = data
	return changed
}

func (e entries) replacing(name, old, by string) entries {
	return e.with(name, bytes.Replace(e[name], []byte(old), []byte(by), 1))
}

func importOf(t *testing.T, account *client.Account, archive []byte) (client.Imported, error) {
	return account.Import(t.Context(), bytes.NewReader(archive), int64(len(archive)), client.ImportOptions{})
}

func folderOf(v *client.Vault) string { return "vaults/" + strings.ToLower(v.Contract.Hex()) + "/" }

func contentsOf(t *testing.T, v *client.Vault, name string) string {
	t.Helper()
	var got strings.Builder
	if err := v.Get(t.Context(), name, &got); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return got.String()
}

func TestAnExportFillsANodeThatHasLostEverything(t *testing.T) {
	ctx, n := t.Context(), nodetest.Start(t)
	alice, bob, carol := n.User(), n.User(), n.User()
	ok(alice.Author().Post(ctx, activity.NewNote("registers her", time.Now())))
	ok(bob.Author().Post(ctx, activity.NewNote("registers him", time.Now())))
	ok(carol.Author().Post(ctx, activity.NewNote("and her", time.Now())))
	picture := ok(alice.Upload(ctx, []byte("a picture")))
	readers := []sdac.Grant{{Grantee: sdac.Identity(bob.ID()), Rights: datona.MayRead}, {Grantee: sdac.Identity(carol.ID()), Rights: datona.MayRead}}
	v := ok(alice.CreateVault(ctx, sdac.Terms{Kind: sdac.Members, Grants: readers}, true))
	large := make([]byte, 4<<20+1)
	ok(rand.NewChaCha8([32]byte{}).Read(large))
	far := strings.ToLower(common.Address{0xfa, 0x12}.Hex())
	files := []struct{ name, entry, contents string }{
		{"z first", "files/z first", "text"},
		{"empty", "files/empty", ""},
		{`..\..\50%:` + "\x1b", "files/..%5C..%5C50%25%3A%1B", "\x00binary"},
		{"large", "files/large", string(large)},
		{far, "addresses/" + far, "named by an address"},
		{far + "/within", "folders/" + far + "/within", "in a folder"},
	}
	for _, f := range files {
		must.Do(v.Put(ctx, f.name, strings.NewReader(f.contents)))
	}
	must.Do(ok(v.EncryptedTo(ctx, bob.ID())).Put(ctx, "for bob", bytes.NewReader(large)))
	const stock = `{"a":[1,true]}`
	ok(v.Do(ctx, datona.Request{Type: datona.Write, File: datona.File{Name: "stock"}, Data: json.RawMessage(stock)}))
	order := ok(v.List(ctx, common.Address{}))

	archive, manifest := exportOf(t, alice)
	if len(manifest.Omitted) != 0 || manifest.VaultFiles != len(files)+2 || !bytes.Equal(archive[folderOf(v)+"files/for bob"], large) {
		t.Fatalf("the manifest is %+v", manifest)
	}
	for _, f := range files {
		if got, has := archive[folderOf(v)+f.entry]; !has || string(got) != f.contents {
			t.Errorf("%s holds %.40q", f.entry, got)
		}
	}

	// The key that deployed the contract is the only one that may create its vault, even once it is disabled.
	_, _, err := alice.UpdateKeys(ctx, []dash.Key{{SecurityLevel: dash.High}}, []uint32{1})
	must.Do(err)
	n.Restart(func() {
		must.Do(os.RemoveAll(filepath.Join(n.Dir, "vault")))
		must.Do(os.RemoveAll(filepath.Join(n.Dir, "content")))
	})
	done := ok(importOf(t, alice, archive.zip()))
	if len(done.Omitted) != 0 || done.Files != 2 || len(done.Vaults) != 1 || done.Vaults[0].Restored != len(files)+2 {
		t.Fatalf("the import did %+v", done)
	}
	v = ok(alice.Vault(ctx, v.Contract))
	for _, f := range files {
		if got := contentsOf(t, v, f.name); got != f.contents {
			t.Errorf("%s came back as %.40q", f.name, got)
		}
	}
	if got := ok(v.List(ctx, common.Address{})); !slices.Equal(got, order) || !ok(n.Client.VaultInfo(ctx, v.Contract, common.Address{})).Strict {
		t.Errorf("the vault is not strict, or lists %q and not %q", got, order)
	}
	if got := ok(v.Do(ctx, datona.Request{Type: datona.Read, File: datona.File{Name: "stock"}})); string(got) != stock {
		t.Errorf("a stock client's value came back as %s", got)
	}
	if contentsOf(t, ok(bob.Vault(ctx, v.Contract)), "for bob") != string(large) || string(ok(n.Client.Content(ctx, picture.Hash))) != "a picture" {
		t.Error("the encrypted file or the picture has changed")
	}
	refusedWith(t, fault.VaultFileUnreadable, ok(carol.Vault(ctx, v.Contract)).Get(ctx, "for bob", io.Discard))

	must.Do(v.Put(ctx, "z first", strings.NewReader("newer")))
	if again := ok(importOf(t, alice, archive.zip())); again.Vaults[0].Restored != 0 || contentsOf(t, v, "z first") != "newer" {
		t.Errorf("a repeat did %+v", again)
	}
	ok(v.Terminate(ctx))
	if ended := ok(importOf(t, alice, archive.zip())); len(ended.Vaults) != 0 || len(ended.Omitted) != 1 {
		t.Errorf("after the contract ended an import did %+v", ended)
	}
}

func TestAnArchiveIsNotBelieved(t *testing.T) {
	ctx, n := t.Context(), nodetest.Start(t)
	alice, bob := n.User(), n.User()
	picture := ok(alice.Upload(ctx, []byte("a picture")))
	v := ok(alice.CreateVault(ctx, sdac.Terms{Kind: sdac.Members}, false))
	must.Do(v.Put(ctx, "note", strings.NewReader("text")))
	ok(v.Do(ctx, datona.Request{Type: datona.Write, File: datona.File{Name: "stock"}, Data: json.RawMessage("[1]")}))
	good, _ := exportOf(t, alice)
	list := folderOf(v) + "vault.json"
	raw := func(header zip.FileHeader) func(*zip.Writer) {
		return func(w *zip.Writer) { ok(w.CreateRaw(&header)) }
	}

	for want, archive := range map[string][]byte{
		"not a whole ZIP":   good.zip()[:500],
		"has no":            entries{}.zip(),
		"version 3":         good.replacing("manifest.json", `"version": 2`, `"version": 3`).zip(),
		"cannot be read":    good.with("identity.json", []byte("{")).zip(),
		"two entries":       good.zip(raw(zip.FileHeader{Name: "names.json"})),
		"overlap":           good.zip(raw(zip.FileHeader{Name: "more", CompressedSize64: 1 << 20})),
		"may have 33554432": entries{}.zip(raw(zip.FileHeader{Name: "manifest.json", UncompressedSize64: 32<<20 + 1})),
		"that of identity":  good.replacing("identity.json", alice.ID().String(), bob.ID().String()).zip(),
	} {
		if _, err := importOf(t, alice, archive); fault.As(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	many := strings.Repeat(fmt.Sprintf(`{"name": "%s/x"},`, datona.File{}), 9_999)
	var stored string
	for name := range good {
		if strings.Contains(name, "/stored/") {
			stored = name
		}
	}
	theirs := ok(bob.CreateVault(ctx, sdac.Terms{Kind: sdac.Members, Grants: []sdac.Grant{{Grantee: sdac.Address(ok(alice.Wallet(ctx)).Address()), Rights: 7}}}, false))
	redirected := entries{}
	for name, data := range good {
		swap := strings.NewReplacer(strings.ToLower(v.Contract.Hex()), strings.ToLower(theirs.Contract.Hex()))
		redirected[swap.Replace(name)] = []byte(swap.Replace(string(data)))
	}
	stockValue := `"stored": [
        {
          "name": "` + datona.File{}.String()
	for _, c := range []struct {
		want    string
		archive entries
		left    []string
	}{
		{"another hash", good.with("content/"+picture.CID, []byte("a forgery")), []string{"note", "stock"}},
		{"not the hash of a file", good.with("content/../../x", nil), []string{"note", "stock"}},
		{"does not have the hash", good.with(folderOf(v)+"files/note", []byte("TEXT")), []string{"stock"}},
		{"does not have the hash", good.with(stored, []byte("[2]")), []string{"note"}},
		{"may have 4", good.with(folderOf(v)+"files/note", []byte("longer")), []string{"stock"}},
		{"no file can be named", good.replacing(list, "/note", "/../note"), nil},
		{"no file can be named", good.replacing(list, "/note", "/.freehold-part.0"), nil},
		{"cannot belong", good.replacing(list, stockValue+"/stock", stockValue+"/note"), nil},
		{"lists 10001 files", good.replacing(list, `"files": [`, `"files": [`+many), nil},
		{"only the contract's owner", redirected, nil},
	} {
		for _, name := range ok(v.List(ctx, common.Address{})) {
			must.Do(v.Remove(ctx, name))
		}
		done := ok(importOf(t, alice, c.archive.zip()))
		if left := ok(v.List(ctx, common.Address{})); len(done.Omitted) != 1 || !strings.Contains(done.Omitted[0].Reason, c.want) || !slices.Equal(left, c.left) {
			t.Errorf("want %q and %q, got %+v and %q", c.want, c.left, done.Omitted, left)
		}
	}

	// This is what the first release wrote.
	first := entries{"identity.json": good["identity.json"], "content/" + picture.CID: []byte("a picture")}
	first["manifest.json"] = fmt.Appendf(nil, `{"version": 1, "chainId": %q, "userId": "0", "announcements": 0, "files": 1, "documents": 0, "missing": []}`, ok(n.Client.ChainID(ctx)))
	ok(alice.RemoveUpload(ctx, picture.Hash))
	if done := ok(importOf(t, alice, first.zip())); done.Files != 1 || len(done.Omitted) != 1 || len(ok(alice.Uploads(ctx, client.Page{})).Items) != 1 {
		t.Errorf("an archive of version 1 gave %+v", done)
	}
}
