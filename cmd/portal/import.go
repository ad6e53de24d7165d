package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func importCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE|-",
		Short: "Import a list of tags",
		Long: `Import a list of tags: all of it or, if a row is bad, none.

The list is CSV, TSV, JSON Lines, an xlsx workbook, a reader's export, an LLRP
client's log, or one EPC a line; its content says which. Columns are chosen by
name: epc, and if need be transform, secret (hex), label and door. If the EPCs
are under another name, give that with --epc-column.
A row without a secret uses its EPC as one. Ordinary UHF tags have none:
import those with --transform plain.
A list of only epc and label gives stored tags of any transform those labels.
Importing a list again changes nothing.
For a list of UIDs and a master key, see 'portal tags import-fleet'.`,
		Example: "  portal tags import delivery.csv --dry-run",
		Args:    cobra.ExactArgs(1),
	}
	var opts admin.ImportOptions
	transform := cli.Choice(cmd, "transform", "transform of the rows that name none"+experimentalNote(),
		catalog.Names()...)
	importFlags(cmd, &opts.DryRun, &opts.SkipBad)
	cmd.Flags().StringVar(&opts.EPCColumn, "epc-column", "",
		"take the EPCs from the column with this `name`, or this number from 1")
	masterFile := cmd.Flags().String("master-key-file", "",
		"derive the keys of "+strings.Join(admin.DiversifiedTransforms(), " or ")+" tags from the key in this `file`")
	cmd.Flags().StringVar(&opts.KeyInput, "key-input", "",
		"with a master key: AN10922's input, in `hex` with the word TID or EPC in its place (default TID)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		opts.Transform = *transform
		if *masterFile != "" {
			if opts.MasterKey, err = readKeyFile("--master-key-file", *masterFile); err != nil {
				return err
			}
		}
		return d.withList(cmd, args[0], opts.DryRun, func(service *admin.Service, name string, list *os.File) error {
			input, bar := cli.ReadWithProgress(cmd.Context(), list, "reading", "checking and storing")
			report, err := service.Import(cmd.Context(), input, opts)
			bar.Close()
			if errors.Is(err, admin.ErrChooseColumn) {
				return fmt.Errorf("%s: %w with --epc-column", name, err)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			if len(report.IgnoredColumns) > 0 {
				cmd.PrintErrf("%s: ignored columns: %s\n", name, strings.Join(report.IgnoredColumns, ", "))
			}
			printProblems(cmd.ErrOrStderr(), name, report.Refused, report.Problems)
			return printSummary(cmd, report, opts.DryRun)
		})
	}
	return cmd
}

func importFlags(cmd *cobra.Command, dryRun, skipBad *bool) {
	cmd.Flags().BoolVar(dryRun, "dry-run", false, "check the list, and store nothing")
	cmd.Flags().BoolVar(skipBad, "skip-bad", false, "import the good rows although others are refused")
}

// withList opens a list, which is the standard input for "-", and then the data to import it into.
func (d *data) withList(
	cmd *cobra.Command, path string, dryRun bool, use func(service *admin.Service, name string, list *os.File) error,
) error {
	with := d.withOrCreate
	if dryRun {
		with = d.withOrEmpty
	}
	return withInput(path, func(name string, list *os.File) error {
		return with(cmd, func(service *admin.Service) error { return use(service, name, list) })
	})
}

// withInput opens a file, which is the standard input for "-".
func withInput(path string, use func(name string, file *os.File) error) error {
	if path == "-" {
		return use("standard input", os.Stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(path, file)
}

func printProblems(w io.Writer, name string, refused int64, problems []admin.Problem) {
	for _, p := range problems {
		fmt.Fprintf(w, "%s: line %d: %s\n", name, p.Line, p.Reason)
	}
	if more := refused - int64(len(problems)); more > 0 {
		fmt.Fprintf(w, "%s: and %d more bad rows\n", name, more)
	}
}

var errBadRows = errors.New("nothing was imported: mend the rows above, or leave them out with --skip-bad")

func dryRunNote(dryRun bool) string {
	if dryRun {
		return " (dry run: nothing was stored)"
	}
	return ""
}

func printSummary(cmd *cobra.Command, r admin.Report, dryRun bool) error {
	if r.Stopped {
		return errBadRows
	}
	warn(cmd, r.Warnings...)
	summary := fmt.Sprintf("%d added, %d unchanged, %d refused", r.Added, r.Unchanged, r.Refused)
	if r.Relabelled > 0 {
		summary += fmt.Sprintf(", %d relabelled", r.Relabelled)
	}
	if r.Repeated > 0 {
		summary += fmt.Sprintf(", %d repeated", r.Repeated)
	}
	return say(cmd, "%s%s", summary, dryRunNote(dryRun))
}
