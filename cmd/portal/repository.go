package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/cli"
)

// captureAuthVariable has no flag, because other users can see a command line.
const captureAuthVariable = "PORTAL_EPCIS_CAPTURE_AUTH"

// repositoryFlags adds the flags that name an EPCIS repository. Without them,
// the function returns nil.
func repositoryFlags(cmd *cobra.Command) func() (*epcis.Repository, error) {
	url := cmd.Flags().String("epcis-capture-url", "",
		"forward all events to the EPCIS repository whose /capture is at this `URL`")
	file := cmd.Flags().String("epcis-capture-auth-file", "",
		"`file` with the repository's Authorization header, such as 'Bearer TOKEN'; "+
			"or put that in $"+captureAuthVariable)
	return func() (*epcis.Repository, error) {
		if *url == "" {
			if *file != "" {
				return nil, cli.Usagef("--epcis-capture-auth-file needs --epcis-capture-url")
			}
			return nil, nil
		}
		authorization := os.Getenv(captureAuthVariable)
		if *file != "" {
			text, err := os.ReadFile(*file)
			if err != nil {
				return nil, fmt.Errorf("--epcis-capture-auth-file: %w", err)
			}
			authorization = string(text)
		}
		repository, err := epcis.NewRepository(*url, strings.TrimSpace(authorization))
		if err != nil {
			return nil, cli.Usagef("--epcis-capture-url: %w", err)
		}
		return repository, nil
	}
}
