package cli

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/credential"
	"github.com/freehold-net/freehold/fault"
)

type schemaFlags struct {
	by                   authorFlags
	labels, oneOf, allOf []string
	trust                string
	until                time.Time
}

func (a *app) credentialSchema() *cobra.Command {
	var f schemaFlags
	cmd := a.command("schema FILE", "Sign a JSON Schema, which defines a type of credential, and store it", func(ctx context.Context, args []string) error {
		draft, err := f.draft()
		if err != nil {
			return err
		}
		if draft.JSONSchema, _, err = a.readJSON(args[0]); err != nil {
			return err
		}
		_, author, err := a.author(ctx, f.by)
		if err != nil {
			return err
		}
		schema, err := author.PublishSchema(ctx, draft)
		if err != nil {
			return inFile(err, "/credentialSubject/jsonSchema", args[0])
		}
		return a.print(struct {
			AttributeSetType dsnp.AttributeSetType `json:"attributeSetType"`
			URL              string                `json:"url"`
		}{schema.Defines, schema.Link.URL}, func(p *printer) {
			p.line("Defined %s", schema.Defines)
			p.line("Issue one with `freehold credential issue CLAIMS --subject USER --schema %s`", schema.Link.URL)
		})
	})
	cmd.Long = cmd.Short + ".\n\nThe schema describes a whole credential, so its claims are under properties.credentialSubject. Its title names the type."
	flags := cmd.Flags()
	flags.StringArrayVar(&f.labels, "label", nil, "a name to show, as `LANGUAGE=TEXT`, or TEXT alone for any language; may be repeated")
	flags.StringArrayVar(&f.allOf, "all-of", nil, "an attribute set `type` that issuers must hold; may be repeated")
	flags.StringArrayVar(&f.oneOf, "one-of", nil, "an attribute set `type`, of which issuers must hold one; may be repeated")
	flags.StringVar(&f.trust, "trust", "", "a whole trust rule as `JSON`, for nested groups")
	flags.Var(timeFlag{&f.until}, "valid-until", "when the schema, and so every credential under it, expires")
	flags.StringVar(&f.by.via, "via", "", viaHelp)
	return cmd
}

func (f schemaFlags) draft() (draft credential.SchemaDraft, err error) {
	draft = credential.SchemaDraft{Labels: credential.Labels{}, Trust: []byte(f.trust), ValidUntil: f.until}
	for _, label := range f.labels {
		language, text, tagged := strings.Cut(label, "=")
		if !tagged {
			language, text = "*", label
		}
		if draft.Labels[language] != "" {
			return draft, usage("there are two labels for %.40q", language)
		}
		draft.Labels[language] = text
	}
	if len(f.oneOf)+len(f.allOf) == 0 {
		return draft, nil
	}
	if f.trust != "" {
		return draft, usage("give --trust, or --one-of and --all-of, but not both")
	}
	for _, name := range slices.Concat(f.oneOf, f.allOf) {
		if _, err := dsnp.ParseAttributeSetType(name); err != nil {
			return draft, usageError{fault.As(err).Hint("write did:dsnp:ID$Name, in single quotes so that the shell leaves the $ alone")}
		}
	}
	draft.Trust, err = json.Marshal(struct {
		OneOf []string `json:"oneOf,omitempty"`
		AllOf []string `json:"allOf,omitempty"`
	}{f.oneOf, f.allOf})
	return draft, err
}
