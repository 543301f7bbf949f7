package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

const allowHelp = "the announcement and user data `types` to delegate, such as broadcast,reply,publicFollows (default: all but your published keys)"

// permissionsNamed reads the types in a flag. None gives otherwise.
func permissionsNamed(names []string, otherwise client.Permissions) (p client.Permissions, err error) {
	if names == nil {
		return otherwise, nil
	}
	all := client.Permissions{Announcements: dsnp.AnnouncementTypes(), UserData: userdata.Types()}
	for _, name := range names {
		if slices.Contains(all.UserData, userdata.Type(name)) {
			p.UserData = append(p.UserData, userdata.Type(name))
		} else if t, err := dsnp.ParseAnnouncementType(name); err == nil {
			p.Announcements = append(p.Announcements, t)
		} else {
			return p, usage("%.40q is not a type that can be delegated; the types are %s", name, all.Names())
		}
	}
	if p.Empty() {
		return p, usage("the list of types is empty; the types are %s", all.Names())
	}
	return p, nil
}

// inKeyring reports whether a name is one whose keys are at hand. The empty string is the signer.
func (a *app) inKeyring(name string) (bool, error) {
	entry, err := a.ring().Load(name)
	return name == "" || entry != nil, err
}

// handOver prints what the other side must send, and says how.
func (a *app) handOver(signed any, to dsnp.UserID, command string) error {
	a.note("Nothing was sent. Give this to user %s, who has a day to run `freehold social %s FILE` on it. It holds no secret.", to, command)
	return writeJSON(a.stdout, signed)
}

func (a *app) socialDelegate() *cobra.Command {
	var allow []string
	var offerOnly bool
	cmd := a.writing("delegate PROVIDER", "Let a provider post and follow for you", func(ctx context.Context, args []string) error {
		allowed, err := permissionsNamed(allow, client.ProviderPermissions())
		if err != nil {
			return err
		}
		sides, err := a.dsnpUsers(ctx, []string{"", args[0]}, true)
		if err != nil {
			return err
		}
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		offer, err := account.OfferDelegation(ctx, sides[0], sides[1], allowed)
		if err != nil {
			return err
		}
		if local, err := a.inKeyring(args[0]); err != nil {
			return err
		} else if offerOnly || !local {
			return a.handOver(offer, offer.Delegate, "accept")
		}
		a.as = args[0]
		return a.acceptDelegation(ctx, offer)
	})
	cmd.Long = "Let a provider post and follow for you. This replaces what it could do before.\n\n" +
		"Both sides sign, and the provider pays. If PROVIDER is a name in this keyring, that happens at once.\n" +
		"Otherwise this prints your signed offer, for the provider to pass to `freehold social accept`."
	cmd.Flags().StringSliceVar(&allow, "allow", nil, allowHelp)
	cmd.Flags().BoolVar(&offerOnly, "offer", false, "only print the offer, even if the provider is in this keyring")
	cmd.ValidArgsFunction = a.completeNames
	return cmd
}

func (a *app) socialAccept() *cobra.Command {
	return a.writing("accept FILE", "Sign and send the offer of a delegation", func(ctx context.Context, args []string) error {
		offer, err := readSocialFile[client.DelegationOffer](a, args[0], "the offer of a delegation")
		if err != nil {
			return err
		}
		return a.acceptDelegation(ctx, &offer)
	})
}

func (a *app) acceptDelegation(ctx context.Context, offer *client.DelegationOffer) error {
	account, err := a.account(ctx)
	if err != nil {
		return err
	}
	result, err := account.AcceptDelegation(ctx, offer)
	return a.done(result, err, "User %s may act for user %s in: %s.", offer.Delegate, offer.User, offer.Names())
}

func (a *app) socialRevoke() *cobra.Command {
	var only []string
	var giveUp bool
	cmd := a.writing("revoke USER", "End a delegation to a provider; this needs no credits", func(ctx context.Context, args []string) error {
		revoked, err := permissionsNamed(only, client.Permissions{})
		if err != nil {
			return err
		}
		sides, err := a.dsnpUsers(ctx, []string{"", args[0]}, false)
		if err != nil {
			return err
		}
		if giveUp {
			slices.Reverse(sides)
		}
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		result, err := account.RevokeDelegation(ctx, sides[0], sides[1], revoked)
		return a.done(result, err, "User %s may no longer act for user %s in: %s. What it published before stays.", sides[1], sides[0], cmp.Or(revoked.Names(), "anything"))
	})
	cmd.Flags().StringSliceVar(&only, "only", nil, "take away only these `types`")
	cmd.Flags().BoolVar(&giveUp, "held", false, "as a provider, give up the delegation that you hold from USER")
	cmd.ValidArgsFunction = a.completeNames
	return cmd
}

func (a *app) socialDelegations() *cobra.Command {
	var page client.Page
	var held bool
	var history string
	cmd := a.reading("delegations [USER]", "List a user's delegations", a.aboutUser(func(ctx context.Context, c *client.Client, user dsnp.UserID) error {
		if history != "" {
			return a.showPeriods(ctx, c, user, history, held, page)
		}
		list := c.Delegates
		if held {
			list = c.Delegators
		}
		found, err := list(ctx, user, page)
		if err != nil {
			return err
		}
		return a.print(found, func(p *printer) {
			p.row("USER ID", "DELEGATE", "SINCE BLOCK", "MAY WRITE")
			for _, d := range found.Items {
				allowed := "nothing: it has ended"
				if d.InForce() {
					allowed = cmp.Or(d.Names(), "nothing, but it is in force")
				}
				p.row(d.User, d.Delegate, d.Since, allowed)
			}
			p.more(found.Next)
		})
	}))
	cmd.Flags().BoolVar(&held, "held", false, "list those that the user holds as a provider")
	cmd.Flags().StringVar(&history, "history", "", "list every period of the delegation with this `user`")
	return pageFlags(cmd, &page)
}

func (a *app) showPeriods(ctx context.Context, c *client.Client, user dsnp.UserID, other string, held bool, page client.Page) error {
	delegate, err := a.dsnpUser(ctx, other)
	if err != nil {
		return err
	}
	if held {
		user, delegate = delegate, user
	}
	periods, err := c.DelegationPeriods(ctx, user, delegate, page)
	if err != nil {
		return err
	}
	return a.print(periods, func(p *printer) {
		p.row("FROM BLOCK", "TO BLOCK", "COULD WRITE")
		for _, period := range periods.Items {
			until := "now"
			if period.Until != 0 {
				until = fmt.Sprint(period.Until)
			}
			p.row(period.From, until, period.Names())
		}
		p.more(periods.Next)
	})
}

func (a *app) socialSignUp() *cobra.Command {
	var provider string
	var allow []string
	var credits uint64
	var requestOnly, encrypt bool
	cmd := a.command("signup NAME", "Make keys under NAME, and have a provider create their identity", func(ctx context.Context, args []string) error {
		allowed, err := permissionsNamed(allow, client.ProviderPermissions())
		if err != nil {
			return err
		}
		local, err := a.inKeyring(provider)
		if err != nil {
			return err
		}
		requestOnly = requestOnly || !local
		if requestOnly && credits > 0 {
			return usage("--credits is the provider's choice; it can give it to `freehold social sponsor`")
		}
		sponsor, err := a.dsnpUsers(ctx, []string{provider}, true)
		if err != nil {
			return err
		}
		c, chainID, err := a.network(ctx)
		if err != nil {
			return err
		}
		n, err := a.findNewcomer(ctx, args[0])
		if err == nil {
			err = a.giveKeys(&n, encrypt)
		}
		if err != nil {
			return err
		}
		remember := func(user client.User) error { return a.ring().Remember(n.entry, chainID, user.Identity) }
		if n.account != nil {
			return a.finishSignUp(ctx, c, n, sponsor[0], remember)
		}
		request, err := c.RequestSignUp(ctx, n.keys, sponsor[0], allowed)
		if err != nil {
			return err
		}
		if requestOnly {
			return a.handOver(request, request.Sponsor, "sponsor")
		}
		a.as = cmp.Or(provider, a.as)
		return a.sponsor(ctx, request, credits, remember)
	})
	cmd.Long = "Make keys under NAME, and have a provider create their identity and User Id, with a delegation to itself.\n" +
		"You need no credits, and the provider never sees your secret keys.\n\n" +
		"If the provider is a name in this keyring, that happens at once. Otherwise this prints your signed request,\n" +
		"for the provider to pass to `freehold social sponsor`."
	cmd.Flags().StringVar(&provider, "provider", "", "the `user` who sponsors you (default: the signer)")
	cmd.Flags().StringSliceVar(&allow, "allow", nil, allowHelp)
	cmd.Flags().Uint64Var(&credits, "credits", 0, "how many of the provider's credits the new identity starts with")
	cmd.Flags().BoolVar(&requestOnly, "request", false, "only print the request, even if the provider is in this keyring")
	cmd.Flags().BoolVar(&encrypt, "encrypt", false, "ask for a passphrase to encrypt the keys with; "+passphraseVariable+" also sets one")
	return cmd
}

// finishSignUp is the last step of a sign-up that the sponsor has committed. An identity that was made in another way is refused.
func (a *app) finishSignUp(ctx context.Context, c *client.Client, n newcomer, sponsor dsnp.UserID, remember func(client.User) error) error {
	user, err := c.UserOf(ctx, n.account.ID())
	if errors.Is(err, fault.UserNotFound) {
		return n.exists().Hint("finish it with `freehold identity create %s`", n.name)
	} else if err != nil {
		return err
	}
	delegation, err := c.Delegation(ctx, user.ID, sponsor)
	if err != nil {
		return err
	}
	if delegation.Empty() {
		return n.exists()
	}
	if err := remember(user); err != nil {
		return err
	}
	return a.print(map[string]string{"id": user.Identity.String(), "userId": user.ID.String()}, func(p *printer) {
		p.line("%s has been signed up as user %s, for whom user %s may write: %s.", n.name, user.ID, sponsor, delegation.Names())
		p.row("id", user.Identity)
		p.row("user id", user.ID)
	})
}

func (a *app) socialSponsor() *cobra.Command {
	var credits uint64
	cmd := a.writing("sponsor FILE", "Create, and pay for, the user that a sign-up request asks for", func(ctx context.Context, args []string) error {
		request, err := readSocialFile[client.SignUpRequest](a, args[0], "a sign-up request")
		if err != nil {
			return err
		}
		return a.sponsor(ctx, request, credits, func(client.User) error { return nil })
	})
	cmd.Flags().Uint64Var(&credits, "credits", 0, "how many of your credits the new identity starts with")
	return cmd
}

func (a *app) sponsor(ctx context.Context, request client.SignUpRequest, credits uint64, remember func(client.User) error) error {
	account, err := a.account(ctx)
	if err != nil {
		return err
	}
	user, result, err := account.SignUp(ctx, request, credits)
	if err == nil {
		err = remember(user)
	}
	if err != nil {
		return err
	}
	outcome := struct {
		ID   string      `json:"id"`
		User dsnp.UserID `json:"userId"`
		receipt
	}{user.Identity.String(), user.ID, receiptOf(result)}
	return a.print(outcome, func(p *printer) {
		p.line("Signed up user %s, for whom user %s may write: %s.", user.ID, request.Sponsor, request.Names())
		p.row("id", user.Identity)
		p.row("user id", user.ID)
		p.receipt(outcome.receipt)
	})
}
