package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func tokensCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "tokens", Short: "Manage tokens for the HTTP API",
		Example: "  portal tokens create warehouse-app --role read",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(createTokenCommand(d), listTokensCommand(d), &cobra.Command{
		Use: "revoke NAME", Short: "Revoke a token",
		Example: "  portal tokens revoke warehouse-app", Args: cobra.ExactArgs(1),
		RunE: d.runOnName((*admin.Service).RevokeToken, "revoked"),
	})
	return cmd
}

func createTokenCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "create NAME", Short: "Create a token, and print it, once",
		Example: "  TOKEN=$(portal tokens create warehouse-app --role read)", Args: cobra.ExactArgs(1),
	}
	role := cli.Choice(cmd, "role", "what the token may do", admin.Roles()...)
	cmd.RunE = d.runOrCreate(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		token, err := service.CreateToken(cmd.Context(), args[0], storage.Role(*role))
		if err != nil {
			return err
		}
		const remedy = "nobody has this token, so 'portal tokens revoke' can free its name for another try"
		return reveal(cmd, token.Text, remedy)
	})
	return cmd
}

func listTokensCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List tokens", Example: "  portal tokens list", Args: cobra.NoArgs}
	listing := &cli.Listing[view.Token]{
		Columns: []string{"name", "role", "status", "created_at"},
		Cells:   func(t view.Token) []string { return []string{t.Name, string(t.Role), t.Status.Status, t.CreatedAt} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		return printEach(cmd, listing, admin.All(cmd.Context(), service.Tokens), view.OfToken)
	})
	return cmd
}
