package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func authoritiesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "authorities", Short: "Manage who may certify " + admin.Certified().Name + " tags",
		Example: "  portal authorities trust supplier ca.pem",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(trustCommand(d), distrustCommand(d), listAuthoritiesCommand(d), ownAuthorityCommand(d))
	return cmd
}

func trustCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "trust NAME FILE", Short: "Trust a supplier's authority, given its certificate",
		Example: "  portal authorities trust supplier ca.pem", Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			certificate, err := readUpTo(args[1], admin.MaxCertificate)
			if err != nil {
				return err
			}
			a, err := admin.ParseAuthority(certificate)
			if err != nil {
				return fmt.Errorf("%s: %w", args[1], err)
			}
			return d.withOrCreate(cmd, func(service *admin.Service) error {
				named := admin.Authority{Name: args[0], Authority: a}
				if err := service.TrustAuthority(cmd.Context(), named); err != nil {
					return err
				}
				return say(cmd, "trusted %q until %s", a.Subject, view.Time(a.NotAfter))
			})
		},
	}
}

func distrustCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "distrust NAME", Short: "Refuse all tags of a supplier's authority",
		Example: "  portal authorities distrust supplier", Args: cobra.ExactArgs(1),
		RunE: d.runOnName((*admin.Service).DistrustAuthority, "distrusted"),
	}
}

func listAuthoritiesCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List the suppliers' authorities",
		Example: "  portal authorities list", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[view.Authority]{
		Columns: []string{"name", "curve", "not_after", "subject"},
		Cells: func(a view.Authority) []string {
			return []string{a.Name, a.Curve, a.NotAfter, strconv.Quote(a.Subject)}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		return printEach(cmd, listing, admin.All(cmd.Context(), service.Authorities), view.OfAuthority)
	})
	return cmd
}

func ownAuthorityCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "own", Short: "Print the certificate of the portal's own authority, for a supplier's tags",
		Example: "  portal authorities own > portal-ca.pem", Args: cobra.NoArgs,
	}
	curve := cli.Choice(cmd, "curve", "the tags' curve", admin.Certified().Authorities.Curves...)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		own, err := service.OwnAuthority(*curve)
		if err != nil {
			return err
		}
		return say(cmd, "%sPublic key of the trusted third party: %X", own.Certificate, own.TTPKey)
	})
	return cmd
}
