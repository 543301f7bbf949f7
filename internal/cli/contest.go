package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
)

// contestFinder reads the contest that an argument names.
type contestFinder func(ctx context.Context, c *client.Client, argument string) (client.Contest, error)

// contestShow makes a command that shows the contest in its argument.
func (a *app) contestShow(use, short string, find contestFinder) *cobra.Command {
	return a.reading(use, short, func(ctx context.Context, args []string) error {
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		poll, err := find(ctx, c, args[0])
		if err != nil {
			return err
		}
		return a.print(poll, func(p *printer) { showContest(p, poll) })
	})
}

func showContest(p *printer, poll client.Contest) {
	p.row("Contest", poll.ID)
	p.row("For", string(poll.Values))
	p.row("Status", poll.Status)
	if poll.Status == client.ContestAwarded {
		p.row("Winner", poll.Winner)
	}
	p.row("Joining ends", moment(poll.JoinUntil))
	p.row("Voting ends", moment(poll.EndsAt))
	p.line("")
	p.row("CHOICE", "VOTES")
	for _, contender := range poll.Contenders {
		p.row(contender.Identity, contender.Votes)
	}
	p.row("abstain", poll.Abstain)
	p.row("lock", poll.Lock)
}

func (a *app) contestList() *cobra.Command {
	var page client.Page
	return pageFlags(a.reading("list", "List the open contests", func(ctx context.Context, _ []string) error {
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		found, err := c.Contests(ctx, page)
		if err != nil {
			return err
		}
		return a.print(found, func(p *printer) {
			if len(found.Items) == 0 {
				p.line("No contest is open.")
				return
			}
			p.row("ID", "ENDS", "CONTENDERS", "FOR")
			for _, poll := range found.Items {
				p.row(poll.ID, moment(poll.EndsAt), len(poll.Contenders), string(poll.Values))
			}
			p.more(found.Next)
		})
	}), &page)
}

func (a *app) contestVote(use string, find contestFinder) *cobra.Command {
	var contender string
	var abstain, lock bool
	cmd := a.writing(use, "Vote as a validator, in place of any earlier vote", func(ctx context.Context, args []string) error {
		if abstain && lock || (abstain || lock) == (contender != "") {
			return usage("give one of --for, --abstain and --lock")
		}
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		poll, err := find(ctx, c, args[0])
		if err != nil {
			return err
		}
		account, err := a.account(ctx)
		switch {
		case err != nil:
			return err
		case abstain:
			result, err := account.VoteAbstain(ctx, poll.ID)
			return a.done(result, err, "Abstained.")
		case lock:
			result, err := account.VoteLock(ctx, poll.ID)
			return a.done(result, err, "Voted that nobody may have it.")
		}
		id, err := a.user(ctx, contender)
		if err != nil {
			return err
		}
		result, err := account.VoteFor(ctx, poll.ID, id)
		return a.done(result, err, "Voted for %s.", id)
	})
	cmd.Flags().StringVar(&contender, "for", "", "the `user` who should win")
	cmd.Flags().BoolVar(&abstain, "abstain", false, "vote for no outcome")
	cmd.Flags().BoolVar(&lock, "lock", false, "vote that nobody may ever have it")
	return cmd
}
