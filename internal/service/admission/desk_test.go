package admission

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/testkit/ledgertest"
	"github.com/freehold-net/freehold/internal/testkit/must"
	"github.com/freehold-net/freehold/model"
)

// site is a node's data directory with one application installed.
type site struct {
	*Desk
	t   *testing.T
	w   *ledgertest.World
	app *ledgertest.App
	in  Install
	log bytes.Buffer
}

func install(t *testing.T, policy Policy) *site {
	s := &site{t: t, w: ledgertest.New(t), in: NewInstall(policy)}
	s.app = s.w.User("owner").RegisterApp(model.AppTerms{Name: "Recipes", Allowance: 1e9, DailyTotal: 1e10})
	update := s.app.Update()
	update.AdmissionKeys = append(update.AdmissionKeys, s.in.PublicKey())
	s.app.Owner.Do(update)
	s.Desk = NewDesk(t.TempDir(), s.w.Ledger, nil, slog.New(slog.NewTextHandler(&s.log, nil)))
	must.Do(Save(s.dataDir, s.app.ID, s.in))
	return s
}

func (s *site) ask(user dash.Identifier, token, remote string) error {
	_, err := s.Admit(s.t.Context(), Request{App: s.app.ID, User: user, Token: token, Remote: remote})
	return err
}

func (s *site) want(err error, code fault.Code, words string) {
	s.t.Helper()
	if !errors.Is(err, code) || !strings.Contains(err.Error(), words) {
		s.t.Errorf("got %v, want %s with %q", err, code, words)
	}
}

func TestTheLedgerTakesWhatTheDeskSigns(t *testing.T) {
	s := install(t, Policy{Kind: Open, PerHour: 10, PerAddressPerHour: 10})
	alice, signUp := s.app.Newcomer("alice")
	signUp.Admission = must.Get(s.Admit(t.Context(), Request{App: s.app.ID, User: alice.ID}))
	alice.With(ledgertest.MasterKey).Do(signUp)

	update := s.app.Update()
	update.AdmissionKeys = nil
	s.app.Owner.Do(update)
	s.want(s.ask(alice.ID, "", ""), fault.AppNotInstalled, "no longer lists")
	must.Do(Remove(s.dataDir, s.app.ID))
	s.want(s.ask(alice.ID, "", ""), fault.AppNotInstalled, "does not admit")
}

func TestOpenAdmissionHasARate(t *testing.T) {
	policy := Policy{Kind: Open, PerHour: 3, PerAddressPerHour: 2}
	s := install(t, policy)
	member := s.app.SignUp("member")
	must.Do(s.ask(dash.Identifier{1}, "", "192.0.2.1:1"))
	must.Do(s.ask(dash.Identifier{2}, "", "192.0.2.1:2"))
	s.want(s.ask(dash.Identifier{3}, "", "192.0.2.1:3"), fault.NotAdmitted, "2 new users an hour from one address")
	must.Do(s.ask(dash.Identifier{3}, "", "192.0.2.2:1"))
	s.want(s.ask(dash.Identifier{4}, "", "192.0.2.3:1"), fault.NotAdmitted, "3 new users an hour")
	must.Do(s.ask(member.ID, "", "192.0.2.1:1"))
	must.Do(s.rates.take(policy, Request{App: s.app.ID, Remote: "192.0.2.1:1"}, time.Now().Add(time.Hour)))

	for _, bad := range []Policy{{Kind: Open}, {Kind: Open, PerHour: maxRate + 1, PerAddressPerHour: 1}, {Kind: "closed"},
		{Kind: ByURL, URL: "ftp://example.org"}, {Kind: ByURL, URL: "https://example.org/" + strings.Repeat("a", maxURL)}} {
		if err := bad.Check(); !errors.Is(err, fault.InvalidInput) {
			t.Errorf("%.80v: got %v", bad, err)
		}
	}
}

func TestAnInvitationAdmitsOneUser(t *testing.T) {
	s := install(t, Policy{Kind: Invitation})
	code := s.in.Invite()
	s.want(s.ask(dash.Identifier{1}, "", ""), fault.NotAdmitted, "only by invitation")
	for _, forged := range []string{NewInstall(s.in.Policy).Invite(), code[:serialSize], "../admission.json-" + s.in.tag("../ADMISSION.JSON")} {
		s.want(s.ask(dash.Identifier{1}, forged, ""), fault.NotAdmitted, "not an invitation code")
	}
	var winner atomic.Int32
	var racers sync.WaitGroup
	for i := range byte(8) {
		racers.Go(func() {
			if s.ask(dash.Identifier{i + 1}, code, "") == nil && winner.Swap(int32(i+1)) != 0 {
				t.Error("one code admitted two users")
			}
		})
	}
	racers.Wait()
	must.Do(s.ask(dash.Identifier{byte(winner.Load())}, " "+strings.ToLower(code)+"\n", ""))
	must.Do(s.ask(s.app.SignUp("member").ID, "", ""))

	// A node that is restored from a backup knows the code as used.
	restored := t.TempDir()
	must.Do(Backup(s.dataDir, filepath.Join(restored, Dir)))
	s.dataDir = restored
	s.want(s.ask(dash.Identifier{99}, code, ""), fault.NotAdmitted, "has been used")
	must.Do(s.ask(dash.Identifier{99}, s.in.Invite(), ""))
}

func TestTheApplicationsURLDecidesAndFailsClosed(t *testing.T) {
	var asked question
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked = question{}
		if r.Method == http.MethodGet { // Where a redirect would lead.
			return
		}
		must.Do(json.NewDecoder(r.Body).Decode(&asked))
		switch asked.Token {
		case "yes":
			w.WriteHeader(http.StatusNoContent)
		case "no":
			http.Error(w, `{"reason": "the beta is full"}`, http.StatusForbidden)
		case "polite no":
			must.Get(io.WriteString(w, `{"admit": false}`))
		case "login":
			http.Redirect(w, r, "/login", http.StatusFound)
		default:
			http.Error(w, "broken", http.StatusInternalServerError)
		}
	}))
	s := install(t, Policy{Kind: ByURL, URL: backend.URL + "/admit?key=hunter2"})
	member := s.app.SignUp("member")
	must.Do(s.ask(member.ID, "yes", ""))
	if asked != (question{App: s.app.ID, User: member.ID, Returning: true, Token: "yes"}) {
		t.Errorf("the application was asked %+v", asked)
	}
	s.want(s.ask(member.ID, "no", ""), fault.NotAdmitted, "the beta is full")
	s.want(s.ask(member.ID, "polite no", ""), fault.NotAdmitted, "did not admit")
	s.want(s.ask(member.ID, "login", ""), fault.Unavailable, "could not be asked")
	s.want(s.ask(member.ID, "crash", ""), fault.Unavailable, "could not be asked")
	backend.Close()
	s.want(s.ask(member.ID, "yes", ""), fault.Unavailable, "could not be asked")
	if logged := s.log.String(); !strings.Contains(logged, "status 500") || !strings.Contains(logged, "refused") || strings.Contains(logged, "hunter2") {
		t.Errorf("the log has %s", logged)
	}
}

type silence struct{}

func (silence) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestAnApplicationThatDoesNotAnswerAdmitsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		err := newAsker(silence{}, slog.New(slog.DiscardHandler)).ask(t.Context(), "http://127.0.0.1:1", Request{}, false)
		if !errors.Is(err, fault.Unavailable) || time.Since(began) != 5*time.Second {
			t.Errorf("got %v after %s", err, time.Since(began))
		}
	})
}

func TestADamagedOrNewerInstallIsRefused(t *testing.T) {
	s := install(t, Policy{Kind: Invitation})
	path := installPath(s.dataDir, s.app.ID)
	whole := string(must.Get(os.ReadFile(path)))
	must.Do(Check(s.dataDir))
	for spoilt, want := range map[string]string{
		strings.Replace(whole, `"invitation"`, `"open", "perHour": 1, "perAddressPerHour": 1`, 1): "checksum",
		whole[:len(whole)/2]: "damaged",
		strings.Replace(whole, `"version": 1`, `"version": 2`, 1): "upgrade freehold",
	} {
		must.Do(os.WriteFile(path, []byte(spoilt), 0o600))
		for _, err := range []error{s.ask(dash.Identifier{1}, "", ""), Check(s.dataDir)} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}
