package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"
)

// readUpTo reads a small file. Of a larger one it returns a byte more than the limit, so
// that the operation which takes it can refuse it.
func readUpTo(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit+1))
}

// ifGiven returns a flag's value if the command line or the environment has set it, and else nil.
func ifGiven[T any](cmd *cobra.Command, flag string, value *T) *T {
	if cmd.Flags().Changed(flag) {
		return value
	}
	return nil
}
