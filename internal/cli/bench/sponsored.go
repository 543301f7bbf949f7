package bench

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/internal/service/admission"
	"github.com/freehold-net/freehold/model"
)

// Sponsor has the writers sign as an application's users do from now on: each with an Ed25519 app key, and the application paying.
// The node must keep its data in dir.
func (b *Notebook) Sponsor(ctx context.Context, dir string) error {
	const credits = 1000 * dash.CreditsPerDash
	terms := client.AppTerms{
		Name: "Notes", Allowance: credits, DailyTotal: credits,
		Scope: model.Scope{Contracts: []model.ContractScope{{ID: b.notes.ContractID()}}},
	}
	app, _, err := b.owner.RegisterApp(ctx, terms)
	if err != nil {
		return err
	}
	install := admission.NewInstall(admission.Policy{Kind: admission.Open, PerHour: len(b.authors), PerAddressPerHour: len(b.authors)})
	_, err = b.owner.AddAdmissionKey(ctx, app, install.PublicKey())
	if err := errors.Join(err, admission.Save(dir, app, install), b.fundOwner(ctx)); err != nil {
		return err
	}
	_, err = Measure(ctx, len(b.authors), 100, func(ctx context.Context, i int) error {
		return b.authorize(ctx, b.authors[i], client.GrantTerms{AppID: app, Scope: terms.Scope})
	})
	return err
}

// fundOwner gives the application enough for a million notes.
func (b *Notebook) fundOwner(ctx context.Context) error {
	_, err := Measure(ctx, 50, 50, func(ctx context.Context, _ int) error {
		lock, err := b.client.Faucet(ctx)
		if err == nil {
			_, err = b.client.TopUp(ctx, b.owner.ID(), lock)
		}
		return err
	})
	return err
}

func (b *Notebook) authorize(ctx context.Context, a *author, terms client.GrantTerms) error {
	var secret [32]byte
	rand.Read(secret[:])
	key, err := dash.NewPrivateKey(dash.Ed25519, secret)
	if err != nil {
		return err
	}
	admitted, err := b.client.RequestAdmission(ctx, terms.AppID, a.id, "")
	if err != nil {
		return err
	}
	terms.Key = client.AppKeyOf(key)
	a.key, a.nonce = key, 0
	a.grant, _, err = a.account.Authorize(ctx, terms, admitted)
	return err
}
