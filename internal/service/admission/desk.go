package admission

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger"
	"github.com/freehold-net/freehold/internal/ledger/apps"
	"github.com/freehold-net/freehold/internal/ledger/grants"
	"github.com/freehold-net/freehold/internal/service/bucket"
	"github.com/freehold-net/freehold/model"
)

// admissionLife leaves a person time to read what they are asked to grant.
const admissionLife = 10 * time.Minute

// Desk answers those who ask to be admitted. It is safe for concurrent use.
type Desk struct {
	dataDir string
	ledger  *ledger.Ledger
	mirror  *bucket.Mirror
	rates   *rates
	asker   *asker
}

// NewDesk returns the desk of the node in a data directory. The mirror is nil if the node has no bucket.
func NewDesk(dataDir string, l *ledger.Ledger, mirror *bucket.Mirror, log *slog.Logger) *Desk {
	return &Desk{dataDir: dataDir, ledger: l, mirror: mirror, rates: newRates(), asker: newAsker(http.DefaultTransport, log)}
}

// Request is a user who wants an application to pay for them.
type Request struct {
	App, User dash.Identifier
	// Token is an invitation code, or is passed on to the application's URL.
	Token string
	// Remote is the client's host and port.
	Remote string
}

// Installed lists the applications that the desk answers for.
func (d *Desk) Installed() ([]dash.Identifier, error) { return Installed(d.dataDir) }

// Admit applies the application's policy, and signs an admission if that allows it.
func (d *Desk) Admit(ctx context.Context, r Request) (model.Admission, error) {
	app, returning, err := d.lookUp(r)
	if err != nil {
		return model.Admission{}, err
	}
	in, err := Load(d.dataDir, r.App)
	if err != nil {
		return model.Admission{}, err
	}
	if !slices.ContainsFunc(app.AdmissionKeys, func(key []byte) bool { return bytes.Equal(key, in.PublicKey()) }) {
		return model.Admission{}, fault.New(fault.AppNotInstalled, "application %s no longer lists this node's admission key", r.App).
			Hint("have its owner run `freehold app install` again")
	}
	// A user who is admitted already gains no allowance by a further device, so only an application that asked to decide is asked again.
	switch {
	case in.Kind == ByURL:
		err = d.asker.ask(ctx, in.URL, r, returning)
	case returning:
	case in.Kind == Invitation:
		err = d.redeem(in, r)
	default:
		err = d.rates.take(in.Policy, r, time.Now())
	}
	if err != nil {
		return model.Admission{}, err
	}
	expiresAt := uint64(time.Now().Add(admissionLife).UnixMilli())
	signature, err := in.key().Sign(apps.AdmissionMessage(d.ledger.Genesis.Params.ChainID, r.App, r.User, expiresAt))
	return model.Admission{Key: in.PublicKey(), ExpiresAt: expiresAt, Signature: signature}, err
}

func (d *Desk) lookUp(r Request) (app model.App, returning bool, err error) {
	view := d.ledger.View()
	defer view.Close()
	if app, err = grants.LoadApp(view, r.App); err != nil {
		return app, false, err
	}
	returning, err = grants.IsMember(view, app, r.User)
	return app, returning, err
}
