package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

func outFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().String("out", "", "the tag `file` to create; it must not exist")
	cli.Require(cmd, "out")
	return path
}

// writeTagFile leaves no file behind after a failure, unless it may hold the
// secrets of tags that were enrolled after all.
func writeTagFile(path string, write func(*taglist.File) error) error {
	file, err := taglist.Create(path)
	if err != nil {
		return err
	}
	err = write(file)
	switch {
	case errors.Is(err, storage.ErrUnconfirmed):
		return fmt.Errorf("%w\n%s is kept: 'portal tags import' it to make sure that its tags are enrolled", err, path)
	case err != nil:
		return errors.Join(err, file.Discard())
	}
	return nil
}
