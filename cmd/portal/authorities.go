package main

import (
	"encoding/pem"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh"
)

const maxCertificateFile = 16 << 10

func authoritiesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "authorities", Short: "Manage who may certify ecdsa-ecdh tags", Example: "  portal authorities trust supplier ca.pem"}
	d := dataFlags(cmd)
	cmd.AddCommand(ownAuthorityCommand(d), listAuthoritiesCommand(d), &cobra.Command{
		Use: "trust NAME FILE", Short: "Trust a supplier's authority, given its certificate",
		Example: "  portal authorities trust supplier ca.pem", Args: cobra.ExactArgs(2),
		RunE: d.runOrCreate(func(cmd *cobra.Command, args []string, f admin.Fleet) error {
			a, err := readAuthority(args[1])
			if err != nil {
				return fmt.Errorf("%s: %w", args[1], err)
			}
			if err := f.Store.TrustAuthority(cmd.Context(), args[0], a.DER); err != nil {
				return err
			}
			return say(cmd, "trusted %q until %s", a.Subject, view.Time(a.NotAfter))
		}),
	}, &cobra.Command{
		Use: "distrust NAME", Short: "Refuse all tags of a supplier's authority",
		Example: "  portal authorities distrust supplier", Args: cobra.ExactArgs(1),
		RunE: d.run(func(cmd *cobra.Command, args []string, f admin.Fleet) error {
			if err := f.Store.DistrustAuthority(cmd.Context(), args[0]); err != nil {
				return err
			}
			return say(cmd, "distrusted %s", args[0])
		}),
	})
	return cmd
}

func readAuthority(path string) (ecdsaecdh.Authority, error) {
	file, err := os.Open(path)
	if err != nil {
		return ecdsaecdh.Authority{}, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxCertificateFile+1))
	if err != nil {
		return ecdsaecdh.Authority{}, err
	}
	if len(text) > maxCertificateFile {
		return ecdsaecdh.Authority{}, fmt.Errorf("a certificate's file has at most %d bytes", maxCertificateFile)
	}
	return ecdsaecdh.ParseAuthority(text)
}

func ownAuthorityCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "own", Short: "Print the certificate of the portal's own authority, for a supplier's tags",
		Example: "  portal authorities own > portal-ca.pem", Args: cobra.NoArgs,
	}
	curve := cli.Choice(cmd, "curve", "the tags' curve", ecdsaecdh.CurveNames()...)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		der, ttpKey := ecdsaecdh.OwnAuthority(f.Store.DeriveKey(ecdsaecdh.Transform.Name), slices.Index(ecdsaecdh.CurveNames(), *curve))
		return say(cmd, "%sPublic key of the trusted third party: %X", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), ttpKey)
	})
	return cmd
}

type authorityView struct {
	Name     string `json:"name"`
	Curve    string `json:"curve"`
	NotAfter string `json:"not_after"`
	Subject  string `json:"subject"`
}

func listAuthoritiesCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the suppliers' authorities", Example: "  portal authorities list", Args: cobra.NoArgs}
	listing := cli.Listing[authorityView]{
		Columns: []string{"name", "curve", "not_after", "subject"},
		Cells: func(a authorityView) []string {
			return []string{a.Name, a.Curve, a.NotAfter, fmt.Sprintf("%q", a.Subject)}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		stored, err := f.Store.Authorities(cmd.Context())
		if err != nil {
			return err
		}
		return listing.Print(cmd.OutOrStdout(), func(add func(authorityView) error) error {
			return addAll(add, stored, func(s storage.Authority) authorityView {
				a, _ := ecdsaecdh.ParseAuthority(s.Certificate) // as when it was trusted
				return authorityView{s.Name, a.Curve, view.Time(a.NotAfter), a.Subject}
			})
		})
	})
	return cmd
}
