package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func enrollCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "enroll",
		Short: "Create tags with random secrets, and write their tag file",
		Long: `Create tags with random secrets, and write their tag file.

The file holds what the tags must be programmed with, so whoever has it can
clone them. 'reader-gateway run --reader sim:FILE' runs them in software.`,
		Example: "  portal tags enroll --epc urn:epc:tag:sgtin-96:3.0614141.812345.1 --count 100 --out tags.csv",
		Args:    cobra.NoArgs,
	}
	var e admin.Enrolment
	transform := cli.Choice(cmd, "transform", "the tags' transform", catalog.Names()...)
	first := cmd.Flags().String("epc", "", "the first tag's `EPC`; the others count up from its serial number")
	cmd.Flags().Int64Var(&e.Count, "count", 1, "number of tags")
	cmd.Flags().StringVar(&e.Label, "label", "", "label of all the tags")
	cmd.Flags().StringVar(&e.Variant, "variant", "", "a form of the transform: 24 for keys-tree, 2x1024 for node-tree, wapi192 or p256+ttp for ecdsa-ecdh, plain or file for ntag424")
	doors := cmd.Flags().StringSlice("door", nil, "give the tags a key for the door with this `ID` (repeatable)")
	out := outFlag(cmd)
	cli.Require(cmd, "epc")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		e.Transform = *transform
		id, err := epc.ParseIdentity(*first)
		if err != nil {
			return cli.Usagef("--epc: %w", err)
		}
		for _, text := range *doors {
			door, err := transforms.ParseDoorID(text)
			if err != nil {
				return cli.Usagef("--door: %w", err)
			}
			e.Doors = append(e.Doors, door)
		}
		return d.withOrCreate(cmd, func(f admin.Fleet) error {
			if e.First, err = f.Bits(cmd.Context(), id); err != nil {
				return err
			}
			bar := cli.NewProgress("enrolling", e.Count*int64(max(len(e.Doors), 1)), false)
			err := writeTagFile(*out, func(file *taglist.File) error { return f.Enroll(cmd.Context(), e, countingSink{file, bar}) })
			if bar.Close(); err != nil {
				return err
			}
			return say(cmd, "%d enrolled, written to %s", e.Count, *out)
		})
	}
	return cmd
}

type countingSink struct {
	admin.Sink
	bar *cli.Progress
}

func (s countingSink) Write(row taglist.Row) error {
	s.bar.Add(1)
	return s.Sink.Write(row)
}

func (s countingSink) Close() error {
	s.bar.Wait("storing")
	return s.Sink.Close()
}

func exportCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "export",
		Short:   "Write all active tags, with their secrets, to a tag file",
		Example: "  portal tags export --out tags.csv",
		Args:    cobra.NoArgs,
	}
	out, only := outFlag(cmd), cmd.Flags().String("epc", "", "write only the tag with this `EPC`")
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) (err error) {
		var tag storage.Tag
		if *only != "" {
			if tag, err = findTag(cmd.Context(), f, *only); err != nil {
				return fmt.Errorf("--epc: %w", err)
			}
		}
		var count int64
		err = writeTagFile(*out, func(file *taglist.File) (err error) {
			count, err = f.Export(cmd.Context(), tag.EPC, file)
			return err
		})
		if err != nil {
			return err
		}
		return say(cmd, "%d exported to %s", count, *out)
	})
	return cmd
}

func outFlag(cmd *cobra.Command) *string {
	defer cli.Require(cmd, "out")
	return cmd.Flags().String("out", "", "the tag `file` to create; it must not exist")
}

// writeTagFile leaves no file behind after a failure, unless it may hold the
// secrets of tags that were enrolled after all.
func writeTagFile(path string, write func(*taglist.File) error) error {
	file, err := taglist.Create(path)
	if err != nil {
		return err
	}
	switch err := write(file); {
	case errors.Is(err, storage.ErrUnconfirmed):
		return fmt.Errorf("%w\n%s is kept: 'portal tags import' it to make sure that its tags are enrolled", err, path)
	case err != nil:
		return errors.Join(err, file.Discard())
	}
	return nil
}
