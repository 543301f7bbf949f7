package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/fault"
)

// attachFlags say whose attachments change, and whether on a post or on the profile.
type attachFlags struct {
	by   authorFlags
	post string
}

func (f *attachFlags) add(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVar(&f.post, "post", "", "edit your post with this `URI`, instead of your profile")
	return f.by.add(cmd)
}

func (a *app) editAttachments(ctx context.Context, author client.Author, f attachFlags, verb string, change func(*[]activity.Attachment) error) error {
	if uri := dsnp.ContentURI(f.post); uri != "" {
		sent, err := author.Edit(ctx, uri, func(note *activity.Note) error { return change(&note.Attachments) })
		return a.sent(sent, err, f.by, verb, uri)
	}
	result, err := author.EditProfile(ctx, func(profile *activity.Profile) error { return change(&profile.Attachments) })
	return a.changed(result, err, "%s the profile.", verb)
}

// attests matches the attestation of the credential with this hash.
func attests(hash dsnp.ContentHash) func(activity.Attachment) bool {
	return func(a activity.Attachment) bool {
		return a.Type == activity.Attestation && slices.ContainsFunc(a.Links, func(l activity.Link) bool { return slices.Contains(l.Hashes, hash) })
	}
}

// detached leaves out the links to a credential. An attestation stays if another of its links leads to one.
func detached(attachments []activity.Attachment, hash dsnp.ContentHash) (rest []activity.Attachment) {
	for _, a := range attachments {
		if attests(hash)(a) {
			a.Links = slices.DeleteFunc(slices.Clone(a.Links), func(l activity.Link) bool { return slices.Contains(l.Hashes, hash) })
			if !slices.ContainsFunc(a.Links, isCredential) {
				continue
			}
		}
		rest = append(rest, a)
	}
	return rest
}

func isCredential(link activity.Link) bool {
	a, err := activity.Attach("", link)
	return err == nil && a.Type == activity.Attestation
}

func (a *app) credentialAttach() *cobra.Command {
	var f attachFlags
	var name string
	var force bool
	cmd := a.writing("attach CREDENTIAL", "Show a credential about you on your profile, or on a post", func(ctx context.Context, args []string) error {
		data, _, err := a.readCredential(ctx, args[0])
		if err != nil {
			return err
		}
		_, author, err := a.author(ctx, f.by)
		if err != nil {
			return err
		}
		attestation, err := author.Attest(ctx, name, data, force)
		if err != nil {
			return err
		}
		return a.editAttachments(ctx, author, f, "Attached it to", func(attachments *[]activity.Attachment) error {
			*attachments = append(detached(*attachments, dsnp.SHA256.Sum(data)), attestation)
			return nil
		})
	})
	cmd.Long = cmd.Short + ".\n\n" + credentialArgument
	cmd.Flags().StringVar(&name, "name", "", "your own name for it")
	cmd.Flags().BoolVar(&force, "force", false, forceHelp)
	return f.add(cmd)
}

func (a *app) credentialDetach() *cobra.Command {
	var f attachFlags
	return f.add(a.writing("detach HASH", "Take a credential off your profile or a post; `credential list` shows its hash", func(ctx context.Context, args []string) error {
		hash, err := dsnp.ParseContentHash(args[0])
		if err != nil {
			return err
		}
		_, author, err := a.author(ctx, f.by)
		if err != nil {
			return err
		}
		return a.editAttachments(ctx, author, f, "Took it off", func(attachments *[]activity.Attachment) error {
			if !slices.ContainsFunc(*attachments, attests(hash)) {
				return fault.New(fault.NotFound, "no credential with the hash %s is attached there", hash).Hint("`freehold credential list` shows what is")
			}
			*attachments = detached(*attachments, hash)
			return nil
		})
	}))
}
