package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/dsnp/credential"
	"github.com/freehold-net/freehold/dsnp/timeline"
	"github.com/freehold-net/freehold/internal/bench"
)

func (a *app) addCredentials() {
	a.add("", group("credential", "Issue, attach and verify credentials", a.credentialVerify()))
	a.add("bench", a.benchCredentials())
}

// outcomeText never lets an unsigned credential pass for a proven one.
func outcomeText(outcome credential.Outcome, proven bool) string {
	switch {
	case outcome == credential.Valid && !proven:
		return "valid, but the issuer is not proven"
	case outcome == credential.Unchecked:
		return "could not be checked"
	}
	return string(outcome)
}

// claimLine says in one line what a claim is and how it fared.
func claimLine(c timeline.Claim) string {
	words := []string{string(c.AttributeSetType)}
	if c.Label != "" {
		words[0] = fmt.Sprintf("%q (%s)", c.Label, c.AttributeSetType)
	}
	if c.Proven {
		words = append(words, "from", c.Issuer)
	}
	if c.Pending {
		return strings.Join(words, " ") + ": not checked yet"
	}
	return strings.Join(words, " ") + ": " + outcomeText(c.Outcome, c.Proven)
}

func (a *app) benchCredentials() *cobra.Command {
	const most = 1_000_000
	var count int
	var save string
	cmd := a.command("credentials", "Verify credentials, which needs no node", func(ctx context.Context, _ []string) error {
		if count < 1 || count > most {
			return usage("--count must be from 1 to %d", most)
		}
		set, err := bench.NewCredentialSet(count)
		if err != nil {
			return err
		}
		if save != "" {
			data, err := json.Marshal(set)
			if err == nil {
				err = os.WriteFile(save, data, 0o644)
			}
			if err != nil {
				return err
			}
		}
		return a.printBench(bench.Credentials(ctx, set))
	})
	cmd.Flags().IntVar(&count, "count", 5000, "how many credentials to verify")
	cmd.Flags().StringVar(&save, "save", "", "also write them to this file, for bench/peers/credentials.mjs")
	return cmd
}
