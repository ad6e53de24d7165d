// Command reader-gateway connects RFID readers to a portal.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
)

func main() {
	root := &cobra.Command{
		Use:     "reader-gateway",
		Short:   "Connect RFID readers to a portal",
		Example: "  reader-gateway run --portal portal.example:10500 --key-file dock-1.key --reader sim:tags.csv",
	}
	root.AddCommand(
		runCommand(), programCommand(), wipeCommand(), pairCommand(), emulateCommand(), loadCommand(), readersCommand(),
	)
	os.Exit(cli.Main(root, "GATEWAY"))
}
