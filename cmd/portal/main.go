// Command portal resolves the answers of RFID tags to their EPCs, and manages
// the tags, gateways and tokens that it does so for.
//
// A command parses its arguments, calls an operation of package admin, and prints the result.
package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func main() {
	root := &cobra.Command{
		Use:   "portal",
		Short: "Resolve the private answers of RFID tags to their EPCs",
		Example: `  portal demo
  portal tags import tags.csv
  portal serve`,
	}
	root.AddCommand(
		demoCommand(), initCommand(), serveCommand(), solverCommand(),
		tagsCommand(), cardsCommand(), doorsCommand(), peopleCommand(), schedulesCommand(),
		gatewaysCommand(), tokensCommand(), authoritiesCommand(),
		resolveCommand(), readsCommand(), refusalsCommand(), eventsCommand(), queriesCommand(), deliveriesCommand(),
		presenceCommand(), alarmsCommand(), auditCommand(), backupCommand(), restoreCommand(), keyFileCommand(),
		epcCommand(), decodeCommand(),
	)
	addAdvice(root)
	sayWait := func(what string) { root.PrintErrf("%s: waiting for %s\n", root.Name(), what) }
	root.SetContext(admin.WithWaitNotice(admin.AsUser(context.Background()), sayWait))
	os.Exit(cli.Main(root, "PORTAL"))
}
