package client_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/datona"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/node"
	"github.com/freehold-net/freehold/internal/service/admission"
	"github.com/freehold-net/freehold/internal/service/provider"
	"github.com/freehold-net/freehold/internal/testkit/bintest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/internal/testkit/nodetest"
	"github.com/freehold-net/freehold/model"
	"github.com/freehold-net/freehold/sdac"
)

// recipes is an application that is installed on a node, and asks for everything.
type recipes struct {
	t        *testing.T
	client   *client.Client
	owner    *client.Account
	id       dash.Identifier
	contract dash.Identifier
	terms    client.AppTerms
}

func installRecipes(t *testing.T, c *client.Client, owner *client.Account, dataDir string) *recipes {
	r := &recipes{t: t, client: c, owner: owner}
	var err error
	r.contract, _, err = owner.PublishContract(t.Context(), must.Get(value.ParseJSON([]byte(
		`{"recipe": {"type": "object", "additionalProperties": false, "properties": {"title": {"type": "string", "position": 0}}}}`))))
	must.Do(err)
	r.terms = client.AppTerms{Name: "Recipes", Allowance: 4_000_000_000,
		Scope: model.Scope{Contracts: []model.ContractScope{{ID: r.contract}}, Social: model.AllSocial(), Files: true, Vault: true}}
	r.id, _, err = owner.RegisterApp(t.Context(), r.terms)
	must.Do(err)
	install := admission.NewInstall(admission.Policy{Kind: admission.Open, PerHour: 100, PerAddressPerHour: 100})
	must.Do(admission.Save(dataDir, r.id, install))
	must.Get(owner.AddAdmissionKey(t.Context(), r.id, install.PublicKey()))
	return r
}

func (r *recipes) signUp() *client.Account {
	return must.Get(r.client.SignUpThrough(r.t.Context(), r.id, client.NewKeys(), ""))
}

// device is an app key with its grant.
type device struct {
	*client.Account
	grant dash.Identifier
	key   *dash.PrivateKey
}

func (r *recipes) authorize(user *client.Account, changes ...func(*client.GrantTerms)) device {
	var secret [32]byte
	rand.Read(secret[:])
	key := must.Get(dash.NewPrivateKey(dash.Ed25519, secret))
	terms := client.GrantTerms{AppID: r.id, Key: client.AppKeyOf(key), Scope: r.terms.Scope}
	for _, change := range changes {
		change(&terms)
	}
	grant, _, err := user.Authorize(r.t.Context(), terms, must.Get(r.client.RequestAdmission(r.t.Context(), r.id, user.ID(), "")))
	must.Do(err)
	return device{r.client.AppAccount(user.ID(), grant, key), grant, key}
}

// expired is a device whose grant has ended.
func (r *recipes) expired(user *client.Account) device {
	// On a busy machine a short life can be over before its block.
	for life := 300 * time.Millisecond; ; life *= 2 {
		end := time.Now().Add(life)
		key := must.Get(dash.NewPrivateKey(dash.Ed25519, [32]byte{1}))
		terms := client.GrantTerms{AppID: r.id, Key: client.AppKeyOf(key), Scope: r.terms.Scope, ExpiresAt: uint64(end.UnixMilli())}
		grant, _, err := user.Authorize(r.t.Context(), terms, nil)
		if !errors.Is(err, fault.InvalidGrant) {
			must.Do(err)
			time.Sleep(time.Until(end))
			return device{r.client.AppAccount(user.ID(), grant, key), grant, key}
		}
	}
}

func TestTwentyDevicesOfAUserWithNoCreditsWhereGasIsNotFree(t *testing.T) {
	ctx := t.Context()
	network := node.LocalNetwork{Dir: t.TempDir(), Validators: 1, Port: bintest.Ports(t), Faucet: true}
	if must.Get(network.Init()).Params.MinGasPrice == 0 {
		t.Fatal("gas is free")
	}
	config := node.DefaultConfig()
	config.Port, config.RateLimit, config.Faucet = network.Port, 0, true
	n := must.Get(node.Start(network.NodeDir(0), config, t.Output()))
	t.Cleanup(func() { must.Do(n.Close()) })

	// The client signs again after a nonce is refused, so only the wire shows whether any was.
	var nonceErrors atomic.Int64
	c := must.Get(client.New(proxy(t, n.URL(), func(_ string, body []byte) ([]byte, error) {
		if bytes.Contains(body, []byte(fault.InvalidIdentityNonce)) {
			nonceErrors.Add(1)
		}
		return body, nil
	})))
	app := installRecipes(t, c, must.Get(c.CreateIdentity(ctx, client.NewKeys(), must.Get(c.Faucet(ctx)))), n.Dir)
	alice := app.signUp()
	devices := make([]device, 20)
	for i := range devices {
		devices[i] = app.authorize(alice)
	}
	collection := must.Get(c.Collection(ctx, app.contract, "recipe"))
	var writers sync.WaitGroup
	for _, d := range devices {
		for range 4 {
			writers.Go(func() {
				if _, _, err := d.Write(ctx, collection.Create(map[string]string{"title": "Soup"})); err != nil {
					t.Error(err)
				}
			})
		}
	}
	writers.Wait()
	if written := must.Get(collection.Query(ctx, client.Query{})).Items; len(written) != 80 || nonceErrors.Load() > 0 {
		t.Errorf("%d documents were written, with %d nonce errors", len(written), nonceErrors.Load())
	}

	must.Do(alice.CreateGrantVault(ctx, devices[0].grant))
	must.Do(alice.CreateGrantVault(ctx, devices[1].grant))
	must.Do(must.Get(devices[0].GrantVault(ctx, devices[0].grant)).Put(ctx, "draft", strings.NewReader("Leek soup")))
	for _, reader := range []*client.Account{devices[1].Account, alice} {
		var draft bytes.Buffer
		if err := must.Get(reader.GrantVault(ctx, devices[1].grant)).Get(ctx, "draft", &draft); err != nil || draft.String() != "Leek soup" {
			t.Errorf("got %q, %v", &draft, err)
		}
	}
	if balance := must.Get(c.Identity(ctx, alice.ID())).Balance; balance != 0 {
		t.Errorf("alice has %d credits", balance)
	}

	response, err := http.Get(n.URL() + "/metrics")
	must.Do(err)
	defer response.Body.Close()
	today := must.Get(c.AppSpending(ctx, app.id, client.Page{})).Items[0]
	want := fmt.Sprintf("freehold_app_allowance_used_ratio{app=%q} %g\n", app.id, float64(today.Credits)/float64(app.terms.Allowance))
	if metrics := string(must.Get(io.ReadAll(response.Body))); !strings.Contains(metrics, want) {
		t.Errorf("the metrics lack %s", want)
	}
}

// TestEverySignedRouteSaysWhatAnAppKeyMayDo fails for a route that takes a signature and is not listed here.
func TestEverySignedRouteSaysWhatAnAppKeyMayDo(t *testing.T) {
	n, ctx := nodetest.Start(t, func(c *node.Config) { c.BatchAge = 0 }), t.Context()
	ownerKeys := client.NewKeys()
	app := installRecipes(t, n.Client, n.UserWith(ownerKeys), n.Dir)
	alice, providerID := n.User(), must.Get(app.owner.UserID(ctx))
	aliceID := must.Get(alice.UserID(ctx))
	must.Get(app.owner.AcceptDelegation(ctx, must.Get(alice.OfferDelegation(ctx, aliceID, providerID, client.ProviderPermissions()))))
	providerKey := must.Get(dash.NewPrivateKey(dash.Secp256k1, [32]byte{7}))
	ownerKeys.Import(providerKey)
	added, _, err := app.owner.UpdateKeys(ctx, []dash.Key{providerKey.Public(0, dash.Authentication, dash.Medium)}, nil)
	must.Do(err)
	must.Do(provider.Install(n.Dir, providerID, provider.Key{Identity: app.owner.ID(), ID: added[0].ID, Secret: append([]byte{7}, make([]byte, 31)...)}))

	good, revoked := app.authorize(alice), app.authorize(alice)
	narrow := app.authorize(alice, func(g *client.GrantTerms) { g.Scope = model.Scope{} })
	expired := app.expired(alice)
	forged := device{Account: n.Client.AppAccount(alice.ID(), good.grant, narrow.key)}
	must.Get(alice.RevokeGrant(ctx, revoked.grant))
	must.Do(alice.CreateGrantVault(ctx, good.grant))
	vaultAddress := *must.Get(n.Client.Grant(ctx, good.grant)).VaultAddress
	upload := must.Get(alice.Upload(ctx, []byte("from another application")))
	drawing := must.Get(good.Upload(ctx, []byte("from this application")))
	if listed := must.Get(good.Uploads(ctx, client.Page{})).Items; len(listed) != 1 || listed[0] != drawing {
		t.Errorf("an app key lists %v", listed)
	}
	if _, err := good.RemoveUpload(ctx, upload.Hash); !errors.Is(err, fault.NotGranted) {
		t.Errorf("removing what another application uploaded: %v", err)
	}
	must.Get(good.Upload(ctx, []byte("from another application")))
	must.Get(good.RemoveUpload(ctx, upload.Hash))
	must.Get(n.Client.Content(ctx, upload.Hash))
	post := []dsnp.Announcement{{Type: dsnp.Broadcast, FromID: aliceID, ContentHash: upload.Hash, URL: upload.URL}}

	routes := map[string]struct {
		grantable bool
		try       func(d device) error
	}{
		"putContent":         {true, func(d device) error { return errorOf(d.Upload(ctx, []byte("picture"))) }},
		"queueAnnouncements": {true, func(d device) error { return d.Enqueue(ctx, providerID, post, true) }},
		"relayUserData": {true, func(d device) error {
			return errorOf(d.Social().Via(d.RelayThrough(providerID)).Follow(ctx, providerID))
		}},
		"removeContent":      {true, func(d device) error { return errorOf(d.RemoveUpload(ctx, drawing.Hash)) }},
		"listUploads":        {true, func(d device) error { return errorOf(d.Uploads(ctx, client.Page{})) }},
		"flushProviderQueue": {false, func(d device) error { return n.Client.AppAccount(app.owner.ID(), d.grant, d.key).FlushQueue(ctx) }},
		"listSites":          {false, func(d device) error { return errorOf(d.Hosting(ctx)) }},
		"getSite":            {false, func(d device) error { return errorOf(d.Site(ctx, "a.example")) }},
		"deploySite": {false, func(d device) error {
			return errorOf(d.DeploySite(ctx, "a.example", app.id, app.contract, client.Pages{}))
		}},
		"removeSite": {false, func(d device) error { return d.RemoveSite(ctx, "a.example") }},
		"installApp": {false, func(d device) error { return d.InstallApp(ctx, app.id) }},
		"the vault's port": {true, func(d device) error {
			return must.Get(d.Vault(ctx, vaultAddress)).Put(ctx, "a", strings.NewReader("b"))
		}},
	}
	for path, item := range n.API.OpenAPI().Paths {
		for _, op := range []*huma.Operation{item.Get, item.Post, item.Put, item.Delete, item.Patch} {
			if _, declared := routes[operationID(op)]; isSigned(op) && !declared {
				t.Errorf("%s %s is signed: say here what an app key may do with it", op.Method, path)
			}
		}
	}
	providers := app.authorize(app.owner)
	for name, route := range routes {
		if !route.grantable {
			by := good
			if name == "flushProviderQueue" {
				by = providers
			}
			if err := route.try(by); !errors.Is(err, fault.NotGranted) {
				t.Errorf("%s with a whole grant: %v", name, err)
			}
			continue
		}
		for d, want := range map[device]fault.Code{narrow: fault.NotGranted, expired: fault.GrantExpired, revoked: fault.GrantNotFound, forged: fault.Forbidden} {
			if err := route.try(d); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %s", name, err, want)
			}
		}
		if err := route.try(good); err != nil {
			t.Errorf("%s with a whole grant: %v", name, err)
		}
	}

	// The provider may post for alice. An application that the provider uses may not.
	if err := providers.Enqueue(ctx, providerID, post, true); !errors.Is(err, fault.NotGranted) {
		t.Errorf("a provider's app key, for its user: %v", err)
	}
	post[0].FromID = providerID
	if err := providers.Enqueue(ctx, providerID, post, true); !errors.Is(err, fault.NotGranted) {
		t.Errorf("a provider's app key, at the provider's cost: %v", err)
	}
	own := must.Get(alice.CreateVault(ctx, sdac.Terms{Kind: sdac.DropBox}, false))
	granted := must.Get(good.GrantVault(ctx, good.grant))
	for name, err := range map[string]error{
		"another vault of the user's": must.Get(good.Vault(ctx, own.Contract)).Append(ctx, "a", strings.NewReader("b")),
		"creating its vault":          granted.Create(ctx, true),
		"deleting its vault":          errorOf(granted.Do(ctx, datona.Request{Type: datona.Delete})),
	} {
		if !errors.Is(err, fault.NotGranted) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := granted.Terminate(ctx); !errors.Is(err, fault.ExecutionReverted) {
		t.Errorf("ending its vault: %v", err)
	}
	must.Get(must.Get(alice.GrantVault(ctx, good.grant)).Terminate(ctx))
	if left, _, err := n.Client.VaultsOf(ctx, alice.ID()); err != nil || len(left) != 1 || left[0].Address != own.Contract {
		t.Errorf("the user's vaults, once the application's has ended: %+v, %v", left, err)
	}
	if err := granted.Get(ctx, "a", io.Discard); !errors.Is(err, fault.ContractExpiry) {
		t.Errorf("after the user has ended the vault: %v", err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func operationID(op *huma.Operation) string {
	if op == nil {
		return ""
	}
	return op.OperationID
}

func isSigned(op *huma.Operation) bool {
	return op != nil && slices.ContainsFunc(op.Parameters, func(p *huma.Param) bool { return p.Name == "signature" })
}

func TestABackendLearnsWhoARequestIsFrom(t *testing.T) {
	n, ctx := nodetest.Start(t), t.Context()
	owner := n.User()
	app, rival := installRecipes(t, n.Client, owner, n.Dir), installRecipes(t, n.Client, owner, n.Dir)
	alice := app.signUp()
	phone := app.authorize(alice)
	const audience = "https://api.recipes.example"
	say := func(by *client.Account, audience string, life time.Duration) string {
		return must.Get(by.Statement(ctx, audience, life))
	}
	backend := verifying(t, n, n.URL())
	// The route is for backends that are not written in Go.
	verify := func(statement string) (model.Caller, error) {
		caller, verdict := backend.VerifyStatement(ctx, app.id, audience, statement)
		body := fmt.Sprintf(`{"statement": %q, "audience": %q}`, statement, audience)
		response, err := http.Post(n.URL()+"/v1/apps/"+app.id.String()+"/callers", "application/json", strings.NewReader(body))
		must.Do(err)
		defer response.Body.Close()
		if (response.StatusCode == http.StatusOK) != (verdict == nil) {
			t.Errorf("the route gives %d, and the function %v", response.StatusCode, verdict)
		}
		return caller, verdict
	}

	good := say(phone.Account, audience, time.Hour)
	for statement, grant := range map[string]dash.Identifier{good: phone.grant, say(alice, audience, time.Minute): {}} {
		if caller, err := verify(statement); err != nil || caller.Identity != alice.ID() || caller.GrantID != grant {
			t.Errorf("got %+v, %v", caller, err)
		}
	}
	claims, _, _ := strings.Cut(good, ".")
	_, otherSignature, _ := strings.Cut(say(phone.Account, audience, time.Minute), ".")
	refuse := func(name, statement string) {
		if _, err := verify(statement); !errors.Is(err, fault.InvalidStatement) {
			t.Errorf("%s: %v", name, err)
		}
	}
	refuse("another audience", say(phone.Account, "https://elsewhere.example", time.Minute))
	refuse("another application's key", say(rival.authorize(alice).Account, audience, time.Minute))
	refuse("another user", say(n.Client.AppAccount(owner.ID(), phone.grant, phone.key), audience, time.Minute))
	refuse("an expired grant", say(app.expired(alice).Account, audience, time.Minute))
	refuse("an expired statement", say(phone.Account, audience, time.Nanosecond))
	refuse("another signature", claims+"."+otherSignature)
	refuse("no signature", claims)
	refuse("too long", good+strings.Repeat("A", 4096))
	must.Get(phone.RevokeGrant(ctx, phone.grant))
	refuse("after signing out", good)
	for _, err := range []error{errorOf(alice.Statement(ctx, audience, time.Hour+1)), errorOf(alice.Statement(ctx, strings.Repeat("a", 257), time.Hour))} {
		if !errors.Is(err, fault.InvalidInput) {
			t.Errorf("past a limit: %v", err)
		}
	}
}
