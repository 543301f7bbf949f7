package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/validator"
)

func (a *app) networkShow() *cobra.Command {
	return a.reading("show", "Show the validators, open votes and protocol version", func(ctx context.Context, _ []string) error {
		c, err := a.client(ctx)
		if err != nil {
			return err
		}
		network, err := c.Network(ctx)
		if err != nil {
			return err
		}
		return a.print(network, func(p *printer) {
			p.row("network", network.Params.ChainID)
			p.row("funded by", network.Params.Funding.Source)
			p.row("credits", dashAmount(network.Supply.Locked))
			p.row("protocol", network.Protocol.Version)
			if next := network.Protocol.Next; next != nil {
				p.row("next", fmt.Sprintf("%d, from block %d", next.Version, next.Height))
			}
			p.line("")
			p.row("VALIDATOR", "POWER", "VOTES FOR")
			for _, v := range network.Validators {
				p.row(v.Identity, v.Power, describeVote(network.Ballots, v))
			}
		})
	})
}

func describeVote(ballots []validator.Ballot, v validator.Validator) string {
	switch i := slices.IndexFunc(ballots, func(b validator.Ballot) bool { return b.Voter == v.Identity }); {
	case i < 0:
		return ""
	case ballots[i].Motion.Upgrade != nil:
		return fmt.Sprintf("protocol %d from block %d, until %s", ballots[i].Motion.Upgrade.Version, ballots[i].Motion.Upgrade.Height, moment(ballots[i].ExpiresAt))
	default:
		return fmt.Sprintf("power %d for %s, until %s", ballots[i].Motion.Set.Power, ballots[i].Motion.Set.Identity, moment(ballots[i].ExpiresAt))
	}
}

// voting makes a command that casts a validator's vote.
func (a *app) voting(use, short string, cast func(context.Context, *client.Client, *client.Account, []string) (*client.Result, error)) *cobra.Command {
	return a.writing(use, short, func(ctx context.Context, args []string) error {
		account, err := a.account(ctx)
		if err != nil {
			return err
		}
		result, err := cast(ctx, a.connected, account, args)
		if err == nil && slices.ContainsFunc(result.Records, func(r client.Record) bool { return r.Type == "validator.motionCarried" }) {
			return a.done(result, nil, "Voted, and the motion has carried.")
		}
		return a.done(result, err, "Voted. The motion carries if more than two thirds of the power supports it within 7 days.")
	})
}

func (a *app) networkVote() *cobra.Command {
	return group("vote", "Vote as a validator, with --home DATA/home",
		a.voting("add CARD USER POWER", "Vote to make a card's node a validator, or to change its key, with USER taking its fees", a.voteAdd),
		a.voting("power USER POWER", "Vote to change a validator's power", a.votePower),
		a.voting("remove USER", "Vote to remove a validator", func(ctx context.Context, c *client.Client, voter *client.Account, args []string) (*client.Result, error) {
			return a.votePower(ctx, c, voter, []string{args[0], "0"})
		}),
		a.voting("upgrade VERSION HEIGHT", "Vote to start a protocol version at a height", voteUpgrade),
	)
}

func (a *app) voteAdd(ctx context.Context, _ *client.Client, voter *client.Account, args []string) (*client.Result, error) {
	power, err := number[uint64]("POWER", args[2])
	if err != nil {
		return nil, err
	}
	cards, err := a.readCards(args[:1])
	if err != nil {
		return nil, err
	}
	id, err := a.user(ctx, args[1])
	if err != nil {
		return nil, err
	}
	return voter.VoteValidator(ctx, id, cards[0].ConsensusKey, power)
}

func (a *app) votePower(ctx context.Context, c *client.Client, voter *client.Account, args []string) (*client.Result, error) {
	power, err := number[uint64]("POWER", args[1])
	if err != nil {
		return nil, err
	}
	id, err := a.user(ctx, args[0])
	if err != nil {
		return nil, err
	}
	network, err := c.Network(ctx)
	if err != nil {
		return nil, err
	}
	for _, v := range network.Validators {
		if v.Identity == id {
			return voter.VoteValidator(ctx, id, v.ConsensusKey, power)
		}
	}
	return nil, fault.New(fault.NotAValidator, "identity %s is not a validator's", id).Hint("`freehold network show` lists them")
}

func voteUpgrade(ctx context.Context, _ *client.Client, voter *client.Account, args []string) (*client.Result, error) {
	version, err := number[uint32]("VERSION", args[0])
	if err != nil {
		return nil, err
	}
	height, err := number[uint64]("HEIGHT", args[1])
	if err != nil {
		return nil, err
	}
	return voter.VoteUpgrade(ctx, version, height)
}
