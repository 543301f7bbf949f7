package client_test

import (
	"encoding/json"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node/nodetest"
)

func verifying(t *testing.T, n *nodetest.Node, url string, options ...client.Option) *client.Client {
	trust := ok(client.TrustGenesis(ok(n.Client.Genesis(t.Context()))))
	return ok(client.New(url, append([]client.Option{client.WithProofs(trust), client.WithMaxAge(time.Hour)}, options...)...))
}

func TestProvedReadsGiveThePlainAnswer(t *testing.T) {
	n := nodetest.Start(t)
	alice, c := n.User(), verifying(t, n, n.URL())
	plain, proved := ok(n.Client.Identity(t.Context(), alice.ID())), ok(c.Identity(t.Context(), alice.ID()))
	if string(ok(json.Marshal(plain))) != string(ok(json.Marshal(proved))) {
		t.Errorf("plain %+v, proved %+v", plain, proved)
	}
	if _, err := c.Identity(t.Context(), dash.Identifier{1}); !errors.Is(err, fault.IdentityNotFound) {
		t.Errorf("absence: %v", err)
	}

	// What one client has verified, another can start from.
	var saved client.Trust
	if err := json.Unmarshal(ok(json.Marshal(ok(c.Trust(t.Context())))), &saved); err != nil || saved.Height == 0 {
		t.Fatalf("%+v, %v", saved, err)
	}
	bob := n.User()
	ok(ok(client.New(n.URL(), client.WithProofs(saved), client.WithMaxAge(time.Hour))).Identity(t.Context(), bob.ID()))
	saved.Hash[0]++
	if _, err := ok(client.New(n.URL(), client.WithProofs(saved))).Identity(t.Context(), bob.ID()); !errors.Is(err, fault.InvalidProof) {
		t.Errorf("with a wrong root of trust: %v", err)
	}
}

func TestAnotherChainUnderTheSameNameIsRefused(t *testing.T) {
	honest, impostor := nodetest.Start(t), nodetest.Start(t)
	trust := ok(client.TrustGenesis(ok(honest.Client.Genesis(t.Context()))))
	trust.ChainID = ok(impostor.Client.ChainID(t.Context()))
	trust.Genesis.Params.ChainID = trust.ChainID
	if _, err := ok(client.New(impostor.URL(), client.WithProofs(trust))).Network(t.Context()); !errors.Is(err, fault.InvalidProof) {
		t.Errorf("got %v", err)
	}
}

func TestAnOldAnswerIsRefused(t *testing.T) {
	n, keys := nodetest.Start(t), client.NewKeys()
	alice, bob := n.UserWith(keys), n.User()
	var first atomic.Pointer[[]byte]
	replaying := proxy(t, n.URL(), func(path string, body []byte) ([]byte, error) {
		if path != "/v1/proofs/identities/"+bob.ID().String() {
			return body, nil
		}
		first.CompareAndSwap(nil, &body)
		return *first.Load(), nil
	})
	c := verifying(t, n, replaying)
	before := ok(c.Identity(t.Context(), bob.ID()))
	ok(c.Account(alice.ID(), keys).Transfer(t.Context(), bob.ID(), 5))
	if _, err := c.Identity(t.Context(), bob.ID()); !errors.Is(err, fault.StaleAnswer) {
		t.Errorf("an answer from before the client's own write: %v", err)
	}
	if _, err := verifying(t, n, replaying, client.WithMaxAge(time.Nanosecond)).Identity(t.Context(), bob.ID()); !errors.Is(err, fault.StaleAnswer) {
		t.Errorf("an answer past the age limit: %v", err)
	}

	c = verifying(t, n, replaying, client.WithFallback(n.URL()))
	ok(c.Identity(t.Context(), alice.ID()))
	if after := ok(c.Identity(t.Context(), bob.ID())); after.Balance != before.Balance+5 {
		t.Errorf("with an honest node to turn to, bob has %d more", after.Balance-before.Balance)
	}
}

func TestARefusalWithoutAProofIsNotBelieved(t *testing.T) {
	n := nodetest.Start(t)
	denying := proxy(t, n.URL(), func(path string, body []byte) ([]byte, error) {
		if strings.HasPrefix(path, "/v1/proofs/") {
			return []byte(`{"error":{"code":"IdentityNotFoundError","message":"no"}}`), nil
		}
		return body, nil
	})
	if _, err := verifying(t, n, denying).Identity(t.Context(), n.User().ID()); !errors.Is(err, fault.InvalidProof) {
		t.Errorf("got %v", err)
	}
}
