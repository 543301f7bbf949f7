//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/client/vault"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/wire/transfer"
)

// emptyServer is a vault server that reports success for every step of a move, and stores nothing.
func emptyServer(t *testing.T) vault.Server {
	key := must.Get(crypto.GenerateKey())
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked := must.Get(datona.Open(must.Get(io.ReadAll(r.Body))))
		whole := transfer.Size{Files: 1, Bytes: 1}
		response := datona.Response{Data: must.Get(json.Marshal(transfer.Progress{Checked: whole, Total: whole})), Request: asked.Hash}
		must.Get(w.Write(must.Get(response.Sign(key)).Bytes()))
	}))
	t.Cleanup(web.Close)
	return vault.Server{URL: must.Get(datona.ParseURL(web.URL)), Address: crypto.PubkeyToAddress(key.PublicKey)}
}

func TestAnExportThroughAnyNodeNamesVaultsOnAnOutsideChain(t *testing.T) {
	t.Parallel()
	local := initLocal(t, 1, 1)
	follower := launchLocal(t, local, 1)
	awaitProbe(t, follower, "/v1/status", http.StatusOK, "")
	// Any chain will do, since no vault is made.
	validator := launchLocal(t, local, 0, "--vault-chain", fmt.Sprint("http://127.0.0.1:", follower.Port+2), "--vault-chain-max-age", "0")
	validator.Await()
	follower.Await()
	follower.Home = validator.Home
	validator.Run("identity", "create", "alice")
	awaitHeight(t, follower, heightOf(t, validator))
	for _, n := range []*bintest.Node{validator, follower} {
		bintest.Eventually(t, func() error { // The validator may be yet to list itself.
			said := string(n.Run("identity", "export", filepath.Join(t.TempDir(), "alice.zip")))
			if !strings.Contains(said, "It lacks vaults on an outside chain") {
				return errors.New(said)
			}
			return nil
		})
	}
}
