package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/text"
)

// warnIfPartial turns a private list that could be read only in part into a warning.
func (a *app) warnIfPartial(err error) error {
	if !client.IsPartlyUnreadable(err) {
		return err
	}
	refusal := fault.As(err)
	a.note("Warning: %s. The rest is shown; %s.", refusal.Message, refusal.Next)
	return nil
}

func (a *app) socialDropUnreadable() *cobra.Command {
	var flags dataFlags
	var foreign bool
	cmd := a.writing("drop-unreadable", "Delete the chunks of your private data that cannot be opened", func(ctx context.Context, _ []string) error {
		s, err := a.social(ctx, flags)
		if err != nil {
			return err
		}
		dropped, kept, result, err := s.DropUnreadable(ctx, foreign)
		if err != nil {
			return err
		}
		if len(kept) > 0 {
			a.note("Kept %s sealed to a key that your phrase does not give. Add --foreign to delete those too.", text.Count(len(kept), "chunk"))
		}
		outcome := struct {
			Changed bool                     `json:"changed"`
			Dropped []client.UnreadableChunk `json:"dropped"`
			*receipt
		}{Changed: result != nil, Dropped: append([]client.UnreadableChunk{}, dropped...)}
		if result != nil {
			outcome.receipt = new(receiptOf(result))
		}
		return a.print(outcome, func(p *printer) {
			for _, chunk := range dropped {
				p.line("Deleted page %d of %s.", chunk.Page, chunk.Type)
			}
			if result == nil {
				p.line("No chunk is damaged, and nothing was sent.")
			} else {
				p.receipt(*outcome.receipt)
			}
		})
	})
	cmd.Flags().BoolVar(&foreign, "foreign", false, "also delete chunks that are sealed to another application's key")
	flags.addVia(cmd)
	return cmd
}
