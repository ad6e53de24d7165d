package main

import (
	"errors"
	"fmt"
	"strings"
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
	"reportIfEmpty":     "--report-if-empty",
	"GS1-EPC-Format":    "--epc-format",
}

func subscribeCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "subscribe NAME URL",
		Short:   "Have a named query's events sent to a webhook, and print the subscription's ID",
		Example: "  portal queries subscribe arrivals https://app.example/hook --signature-token-file hook.token",
		Args:    cobra.ExactArgs(2),
	}
	var sub admin.NewSubscription
	cli.TimeVar(cmd, &sub.Since, "since", "begin at this `time`, and not with the next read")
	cmd.Flags().StringVar(&sub.EPCFormat, "epc-format", "",
		"write EPCs in this `format`: Always_EPC_URN, which is the default, or Always_GS1_Digital_Link")
	cmd.Flags().Func("schedule", "send at these `times` in UTC, such as 'hour=1,13 minute=5', and not at once",
		func(text string) (err error) {
			if !sub.Schedule.IsZero() {
				return errors.New("give all fields in one --schedule, with spaces between them")
			}
			sub.Schedule, err = admin.ParseTimetable(text)
			return err
		})
	cmd.Flags().BoolVar(&sub.ReportIfEmpty, "report-if-empty", false, "send a document even if a run has no events")
	// The token has no flag of its own, because other users can see a command line.
	tokenFile := cmd.Flags().String("signature-token-file", "", "sign each request with the token in this `file`")
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		token, err := readSignatureToken(*tokenFile)
		if err != nil {
			return fmt.Errorf("--signature-token-file: %w", err)
		}
		sub.Query, sub.Destination, sub.Token = args[0], args[1], token
		delivery, err := service.Subscribe(cmd.Context(), sub)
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
