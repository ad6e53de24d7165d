//go:build !unix

package port

import "os"

// pollable is never reached here, where there are no pseudo-terminals.
func pollable(f *os.File) (*os.File, error) { return f, nil }
