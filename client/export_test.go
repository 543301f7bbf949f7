package client_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/dsnp/credential"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
	"github.com/freehold-net/freehold/sdac"
)

func TestAnExportHoldsWhatIsPastOrNamesItAsMissing(t *testing.T) {
	ctx, n := t.Context(), nodetest.Start(t)
	alice := n.User()
	author, user := alice.Author(), ok(alice.UserID(ctx))
	schema := ok(author.PublishSchema(ctx, credential.SchemaDraft{JSONSchema: []byte(`{"title": "Unused"}`)}))
	withdrawn := ok(author.IssueCredential(ctx, credential.Draft{Type: "Diver", Subject: user.URI()}, client.CredentialOptions{}))
	ok(author.WithdrawCredential(ctx, withdrawn.URI()))
	post := ok(author.Post(ctx, activity.NewNote("first", time.Now())))
	ok(author.React(ctx, post.URI(), "🌊", 201))
	ok(author.React(ctx, post.URI(), "🌊", 0))
	v := ok(alice.CreateVault(ctx, sdac.Terms{Kind: sdac.Members}, false))
	ok(ok(alice.CreateVault(ctx, sdac.Terms{Kind: sdac.Members}, false)).Terminate(ctx))
	contract, _, err := alice.PublishContract(ctx, ok(value.ParseJSON([]byte(`{"page": {"type": "object", "documentsKeepHistory": true,
		"canBeDeleted": false, "additionalProperties": false, "properties": {"text": {"type": "string", "position": 0}}}}`))))
	must.Do(err)
	pages := ok(n.Client.Collection(ctx, contract, "page"))
	ids, _, err := alice.Write(ctx, pages.Create(`{"text": "a draft"}`))
	must.Do(err)
	_, _, err = alice.Write(ctx, pages.Replace(ids[0], `{"text": "final"}`))
	must.Do(err)

	var out bytes.Buffer
	if got := ok(alice.Export(ctx, &out)); len(got.Missing) != 0 || len(got.Omitted) != 0 {
		t.Errorf("the manifest is %+v", got)
	}
	archive := ok(zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len())))
	for name, want := range map[string]string{
		"manifest.json": strings.ToLower(v.Contract.Hex()), "accounts.json": "nonce", "announcements.json": `"201"`,
		"content/" + path.Base(schema.Link.URL): "Unused", "content/" + withdrawn.ContentHash.CID(): "Diver",
		fmt.Sprintf("history/%s/page/%s.json", contract, ids[0]): "a draft",
	} {
		if got, err := fs.ReadFile(archive, name); !bytes.Contains(got, []byte(want)) {
			t.Errorf("%s lacks %s: %v", name, want, err)
		}
	}

	// The open vault was the first of three transactions.
	for latest, want := range map[uint64]int{3: 1, 2: 0} {
		if found, complete, err := client.VaultsAmong(n.Client, ctx, alice.ID(), latest); len(found) != want || complete != (want == 1) || err != nil {
			t.Errorf("among the latest %d: got %v, complete: %t, %v", latest, found, complete, err)
		}
	}

	first := ok(alice.Uploads(ctx, client.Page{Limit: 2}))
	rest := ok(alice.Uploads(ctx, client.Page{Cursor: first.Next}))
	if len(first.Items) != 2 || len(rest.Items) != 1 || rest.Items[0].Hash != post.ContentHash {
		t.Errorf("the uploads are %+v and %+v", first, rest)
	}
	if others := ok(n.User().Uploads(ctx, client.Page{})); len(others.Items) != 0 {
		t.Errorf("another user is shown %+v", others.Items)
	}
}

func TestChunksUnderAnotherKeyAreDroppedOnlyOnRequest(t *testing.T) {
	ctx, n := t.Context(), nodetest.Start(t)
	alice := n.User()
	const keys, follows = userdata.KeyAgreementPublicKeys, userdata.PrivateFollows
	s, user := alice.Social(), ok(alice.UserID(ctx))
	ok(s.FollowPrivately(ctx, 7))
	stored := ok(n.Client.UserData(ctx, user))
	other := userdata.SecretKey{1}.Public()
	key := ok(userdata.Spec.Encode(keys, userdata.Records{Keys: []dsnp.PublicKey{other}}, userdata.Recipient{}))[0]
	sealed := ok(userdata.Spec.Encode(follows, userdata.Records{Edges: []userdata.Edge{{UserID: 8}}}, userdata.Recipient{KeyID: 1, Key: other}))[0]
	_, _, err := alice.ReplaceUserData(ctx, &client.UserDataChange{User: user, KeyID: sealed.KeyID, Data: map[userdata.Type]client.UserDataReplacement{
		keys:    {Version: keys.Version(), Chunks: []client.ChunkChange{{ETag: stored[keys].Chunks[0].ETag}, {Data: key.Data}}},
		follows: {Version: follows.Version(), Chunks: []client.ChunkChange{{ETag: stored[follows].Chunks[0].ETag}, {Data: sealed.Data}}},
	}})
	must.Do(err)

	if edges, err := s.PrivateFollows(ctx); len(edges) != 1 || !client.IsPartlyUnreadable(err) || !strings.Contains(fault.As(err).Next, "--foreign") {
		t.Errorf("got %v: %v", edges, err)
	}
	if dropped, kept, result, err := s.DropUnreadable(ctx, false); len(dropped) != 0 || len(kept) != 1 || result != nil || err != nil {
		t.Errorf("dropped %v and kept %v: %v", dropped, kept, err)
	}
	if dropped, _, _, err := s.DropUnreadable(ctx, true); len(dropped) != 1 || err != nil {
		t.Errorf("dropped %v: %v", dropped, err)
	}
	if edges := ok(s.PrivateFollows(ctx)); len(edges) != 1 || edges[0].UserID != 7 {
		t.Errorf("what is left is %v", edges)
	}
	if _, _, _, err := n.User().Social().For(user).DropUnreadable(ctx, true); !errors.Is(err, fault.Forbidden) {
		t.Errorf("for another user: got %v", err)
	}
}

func TestNullDataInJSONDeletesAChunk(t *testing.T) {
	for text, deletes := range map[string]bool{
		`{"etag": "a", "data": null}`: true, `{"etag": "a", "delete": true}`: true,
		`{"etag": "a"}`: false, `{"etag": "a", "data": ""}`: false, `{"etag": null, "data": null}`: false,
		string(ok(json.Marshal(client.ChunkChange{ETag: "a"}))): false,
	} {
		var change client.ChunkChange
		if err := json.Unmarshal([]byte(text), &change); err != nil || change.Delete != deletes {
			t.Errorf("%s is read as %+v: %v", text, change, err)
		}
	}
}
