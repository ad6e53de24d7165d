package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// advice holds, for each failure that a flag or a command can put right, the words that
// continue its message. The packages that report those failures know of no command line.
var advice = []struct {
	failure error
	words   string
}{
	{admin.ErrEnrolled, ". For a tag that exists, 'portal tags export' writes its tag file again, " +
		"'portal tags label' changes its label, and 'portal doors grant' adds a door"},
	{admin.ErrKeyFileMissing, ", or name it with --key-file"},
	{admin.ErrWrongKeyFile, ": name the right one with --key-file"},
	{admin.ErrKeyFileInTheWay, ": name a new file with --key-file"},
	{admin.ErrTooManyKeyFiles, ". If that is lost, 'portal key-file cancel' makes room"},
	{admin.ErrNewerKeyFile, ". If it is lost, make another with 'portal key-file add'"},
	{admin.ErrKeyOrderUnknown, ": make one with 'portal key-file add', put it in place, and run this with it"},
	{admin.ErrNotABackup, ": name the folder that 'portal backup' wrote"},
	{admin.ErrBackupWithoutKey, ": name the backup's with --key-file"},
}

// withAdvice appends to an error the flag or the command that puts it right, if there is one.
func withAdvice(err error) error {
	for _, a := range advice {
		if errors.Is(err, a.failure) {
			return fmt.Errorf("%w%s", err, a.words)
		}
	}
	return err
}

// addAdvice passes the errors of a command, and of all beneath it, through withAdvice.
func addAdvice(cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error { return withAdvice(run(cmd, args)) }
	}
	for _, sub := range cmd.Commands() {
		addAdvice(sub)
	}
}
