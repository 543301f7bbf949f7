package node_test

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/ledger/identity"
	"github.com/freehold-net/freehold/internal/ledger/txn"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
)

func fetch(t *testing.T, method, url, body string) (int, http.Header, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, response.Header, string(answer)
}

func TestRoutesAnswerInOneShape(t *testing.T) {
	n := nodetest.Start(t)
	absent := dash.Identifier{1}.String()
	for _, tc := range []struct {
		method, path, body string
		status             int
		want               string
	}{
		{"GET", "/v1/status", "", 200, `"stateRoot":"`},
		{"GET", "/healthz", "", 200, "ok"},
		{"GET", "/readyz", "", 200, "ok"},
		{"GET", "/metrics", "", 200, "freehold_height "},
		{"GET", "/openapi.json", "", 200, `"/v1/proofs/identities/{id}"`},
		{"POST", "/v1/faucet", "{}", 200, `"transaction":"03000800`},
		{"OPTIONS", "/v1/transactions", "", 204, ""},
		{"GET", "/v1/identities/" + absent, "", 404, `{"error":{"code":"IdentityNotFoundError","number":20000,`},
		{"GET", "/v1/identities/0OIl", "", 400, `"code":"InvalidInputError"`},
		{"GET", "/v1/identities?limit=101", "", 400, `"code":"LimitExceededError"`},
		{"GET", "/v1/identities?limt=1", "", 400, `"path":"/limt"`},
		{"GET", "/v1/identities?cursor=!", "", 400, `"path":"/cursor"`},
		{"GET", "/v1/records/stream?cursor=x", "", 400, `not a record cursor`},
		{"GET", "/v1/transactions/" + strings.Repeat("0", 64), "", 404, `TransactionNotFoundError`},
		{"GET", "/v1/nothing", "", 404, `"code":"NotFoundError"`},
		{"POST", "/v1/transactions", "\x01\x00\x00\x00\xa0", 422, `"code":"SerializedObjectParsingError"`},
		{"POST", "/v1/transactions", "\x01\x00\x00\x00\xa1" + strings.Repeat("x", txn.MaxSize), 413, `StateTransitionMaxSizeExceededError`},
		{"POST", "/v1/transactions", strings.Repeat("x", 1<<20+1), 413, `"code":"LimitExceededError"`},
	} {
		status, header, answer := fetch(t, tc.method, n.URL()+tc.path, tc.body)
		if status != tc.status || !strings.Contains(answer, tc.want) || header.Get("Access-Control-Allow-Origin") != "*" {
			t.Errorf("%s %s: %d %.300s", tc.method, tc.path, status, answer)
		}
	}
}

func TestRoutesBetweenNodesAreServedButNotDescribed(t *testing.T) {
	n := nodetest.Start(t)
	_, _, description := fetch(t, "GET", n.URL()+"/openapi.json", "")
	for name, want := range map[string]bool{`"/v1/copies/{cid}"`: true, `"/v1/copies"`: false, `"Offer"`: false, `"Standing"`: false} {
		if got := strings.Contains(description, name); got != want {
			t.Errorf("%s is described: %t", name, got)
		}
	}
	if status, _, answer := fetch(t, "POST", n.URL()+"/v1/copies", "{}"); status != http.StatusOK || !strings.Contains(answer, `"edition"`) {
		t.Errorf("an empty offer: %d %s", status, answer)
	}
	if _, _, answer := fetch(t, "PUT", n.URL()+"/v1/copies", "a file"); !strings.Contains(answer, `"path":"/statement"`) {
		t.Errorf("a copy with no statement: %s", answer)
	}
}

func TestSubmittingAgainGivesTheFirstResult(t *testing.T) {
	n, keys := nodetest.Start(t), client.NewKeys()
	alice := n.UserWith(keys)
	key, _ := keys.Derive(dash.Secp256k1, 3)
	for nonce, tc := range []struct {
		to     dash.Identifier
		status int
	}{{n.User().ID(), http.StatusOK}, {alice.ID(), http.StatusUnprocessableEntity}} {
		tx := &txn.Tx{
			Op: &identity.Transfer{Recipient: tc.to, Amount: 1}, Signer: alice.ID(), KeyID: 3,
			ChainID: n.Ledger.Genesis.Params.ChainID, Nonces: []txn.Nonce{{Value: uint64(10 + nonce)}},
		}
		if err := tx.Sign(key); err != nil {
			t.Fatal(err)
		}
		// On a fast machine the block can come before the answer.
		if status, _, answer := fetch(t, "POST", n.URL()+"/v1/transactions?wait=false", string(tx.Raw)); status != http.StatusAccepted && status != tc.status {
			t.Fatalf("%d %s", status, answer)
		}
		_, _, first := fetch(t, "GET", n.URL()+"/v1/transactions/"+tx.SignedHash.String()+"?wait=true", "")
		var result client.Transaction
		if err := json.Unmarshal([]byte(first), &result); err != nil || result.Hash != tx.Hash || result.Height == 0 {
			t.Fatalf("%s: %v", first, err)
		}
		want, _ := json.Marshal(result.Result)
		for _, body := range []string{string(tx.Raw), hex.EncodeToString(tx.Raw) + "\n", `{"transaction":"` + base64.StdEncoding.EncodeToString(tx.Raw) + `"}`} {
			if status, _, answer := fetch(t, "POST", n.URL()+"/v1/transactions", body); status != tc.status || strings.TrimSpace(answer) != string(want) {
				t.Errorf("%d %s\nwant %s", status, answer, want)
			}
		}
	}
}

func TestAClientOverItsRateIsToldToWait(t *testing.T) {
	n := nodetest.Start(t, func(c *node.Config) { c.RateLimit = 1 })
	for range 200 {
		if status, header, answer := fetch(t, "GET", n.URL()+"/v1/status", ""); status == http.StatusTooManyRequests {
			if header.Get("Retry-After") != "1" || !strings.Contains(answer, "BusyError") {
				t.Errorf("%v %s", header, answer)
			}
			if _, err := n.Client.Status(t.Context()); err != nil {
				t.Errorf("the client did not wait its turn: %v", err)
			}
			return
		}
	}
	t.Error("no request was refused")
}
