package main

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

// maxTokenFile leaves room for white space around the longest token.
const maxTokenFile = 4 * admin.MaxSignatureToken

// subscribeArguments names each field of a subscription as the command line has it.
var subscribeArguments = map[string]string{
	"dest":              "the webhook",
	"signatureToken":    "--signature-token-file",
	"initialRecordTime": "--since",
}

func subscribeCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "subscribe NAME URL",
		Short:   "Have a named query's events sent to a webhook, and print the subscription's ID",
		Example: "  portal queries subscribe arrivals https://app.example/hook --signature-token-file hook.token",
		Args:    cobra.ExactArgs(2),
	}
	var since time.Time
	cli.TimeVar(cmd, &since, "since", "begin at this `time`, and not with the next read")
	// The token has no flag of its own, because other users can see a command line.
	tokenFile := cmd.Flags().String("signature-token-file", "", "sign each request with the token in this `file`")
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		token, err := readSignatureToken(*tokenFile)
		if err != nil {
			return fmt.Errorf("--signature-token-file: %w", err)
		}
		delivery, err := service.Subscribe(cmd.Context(), admin.NewSubscription{
			Query: args[0], Destination: args[1], Token: token, Since: since,
		})
		if wrong, ok := errors.AsType[admin.FieldError](err); ok {
			return fmt.Errorf("%s: %w", subscribeArguments[wrong.Field], wrong.Err)
		}
		if err != nil {
			return err
		}
		return say(cmd, "%s", delivery.ID)
	})
	return cmd
}

// readSignatureToken returns no token for no file.
func readSignatureToken(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := readUpTo(path, maxTokenFile)
	if err != nil {
		return "", err
	}
	// Some editors begin a file with a byte order mark, and most end it with a line break.
	token := strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
	if token == "" || len(text) > maxTokenFile || !utf8.ValidString(token) {
		return "", cli.Usagef("%s must hold a token of 1 to %d bytes, in UTF-8", path, admin.MaxSignatureToken)
	}
	return token, nil
}

func listSubscriptionsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "subscriptions NAME", Short: "List the subscriptions to a named query",
		Example: "  portal queries subscriptions arrivals", Args: cobra.ExactArgs(1),
	}
	listing := deliveryListing(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		all, err := service.Subscriptions(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return printItems(cmd, listing, view.OfDelivery, all...)
	})
	return cmd
}

func unsubscribeCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "unsubscribe NAME ID", Short: "End a subscription to a named query",
		Example: `  portal queries unsubscribe arrivals "$ID"`, Args: cobra.ExactArgs(2),
		RunE: d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
			if err := service.Unsubscribe(cmd.Context(), args[0], args[1]); err != nil {
				return err
			}
			return say(cmd, "unsubscribed %s", args[1])
		}),
	}
}
