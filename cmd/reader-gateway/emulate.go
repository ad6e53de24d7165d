package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/transforms"
)

func emulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "emulate",
		Short: "Put software tags on an emulated reader, to rehearse without hardware",
		Long: `Put software tags on an emulated reader, to rehearse without hardware.

It prints the --reader value that finds them. Each tag waits for a gateway, and
makes way for the next once it has been left alone for --stay.

On llrp, UHF tags come all together, stay at an antenna for about --stay, and
leave. A JSON line is printed when a stay begins and when it ends. The options
are readers=N, antennas=N, rate=N, moves=N, overlap=PERCENT, present=N,
quirks=NAME+NAME and tls.

On osdp, a door has a reader outside, and a module with its strike, contact and
exit button inside. A JSON line is printed for what a person there would see.
These commands are read from stdin, each with an optional address: open, shut,
handle, exit, tamper, untamper, unplug, plug and restart. With the option manual,
tags come only for the command 'badge EPC'. With keys=FILE the devices are paired
already. The other options are unpaired, readers=N, baud=N, loss=PERCENT,
damage=PERCENT, noise=PERCENT, seed=N, echo and quirks=NAME+NAME.

With --blank it puts new cards on vpcd, for 'reader-gateway program'. They keep
what is written to them until this command ends. Each time that one with a web
address leaves the reader, the URL that a phone would open is printed.`,
		Example: `  reader-gateway emulate --tags tags.csv --on pty
  reader-gateway emulate --tags tags.csv --on vpcd
  reader-gateway emulate --tags pallet.csv --on llrp:127.0.0.1:5084,antennas=4,moves=1 --stay 5s
  reader-gateway emulate --tags badges.csv --on osdp:door,keys=line.keys,manual
  reader-gateway emulate --blank ntag424 --on vpcd`,
		Args: cobra.NoArgs,
	}
	e := emulation{kinds: allKinds(new(sim.Settings))}
	flags := cmd.Flags()
	path := flags.String("tags", "", "the tag `file`")
	blank := flags.String("blank", "", "in place of --tags, blank cards for this `transform`: "+blankUsage())
	count := flags.Int("count", 1, "number of blank cards")
	flags.StringVar(&e.place, "on", "pty", "`where`: "+e.kinds.placeUsage())
	flags.StringVar(&e.board, "board", "", "speak the text protocol of this `transform`'s board, on pty or tcp")
	flags.DurationVar(&e.idle, "stay", time.Second, "how long a tag stays after its last frame")
	flags.BoolVar(&e.once, "once", false, "show each tag once, and exit")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case (*path == "") == (*blank == ""):
			return cli.Usagef("give either --tags or --blank")
		case *blank != "":
			return e.showBlanks(cmd, *blank, *count)
		}
		return e.showTags(cmd, *path)
	}
	return cmd
}

// An emulation holds the flags that tags and blank cards share.
type emulation struct {
	kinds        kinds
	place, board string
	idle         time.Duration
	once         bool
}

// ended returns nil if an emulation without an end of its own has been stopped.
func (e emulation) ended(err error) error {
	if errors.Is(err, context.Canceled) && !e.once {
		return nil
	}
	return err
}

func (e emulation) showTags(cmd *cobra.Command, path string) (err error) {
	tags, err := sim.Open(path)
	if err != nil {
		return err
	}
	defer closeInto(&err, tags.Close)
	stage, err := e.kinds.openStage(cmd.Context(), e.place, e.board)
	if err != nil {
		return err
	}
	defer stage.Close()
	fmt.Fprintln(cmd.OutOrStdout(), stage.Spec())
	leftOut := func(transform string) {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the %s tags are left out: they cannot be put there\n", transform)
	}
	warn := func(err error) { cmd.PrintErrln("warning:", err) }
	showInTurn := func(ctx context.Context) error { return tags.Show(ctx, stage, e.idle, e.once, leftOut) }
	switch stage := stage.(type) {
	case reader.CrowdStage:
		crowd := reader.Crowd{Stay: e.idle, Once: e.once, Truth: cmd.OutOrStdout(), Warn: warn}
		if crowd.Tags, err = tags.UHFTags(leftOut); err != nil {
			return err
		}
		return e.ended(stage.ShowCrowd(cmd.Context(), crowd))
	case reader.DoorStage:
		allowBackground()
		err := stage.Rehearse(cmd.Context(), reader.Rehearsal{
			ShowInTurn: showInTurn, Once: e.once, Tags: tags, Stay: e.idle,
			Commands: cmd.InOrStdin(), Sights: cmd.OutOrStdout(), Warn: warn,
		})
		return e.ended(flagError("--on", e.place, err))
	}
	return e.ended(showInTurn(cmd.Context()))
}

func hasBlanks(t transforms.Transform) bool {
	return t.Programming != nil && t.Programming.Blank != nil
}

func blankUsage() string { return strings.Join(catalog.NamesWhere(hasBlanks), " or ") }

func (e emulation) showBlanks(cmd *cobra.Command, name string, count int) error {
	transform, err := catalog.Find(name)
	if err != nil || !hasBlanks(transform) {
		return cli.Usagef("--blank is %s", blankUsage())
	}
	pack, err := sim.NewBlanks(transform.Programming, count)
	if err != nil {
		return cli.Usagef("--count: %w", err)
	}
	stage, err := e.kinds.openStage(cmd.Context(), e.place, e.board)
	if err != nil {
		return err
	}
	defer stage.Close()
	cards, ok := stage.(reader.CardStage)
	if !ok {
		return cli.Usagef("--blank needs --on vpcd: cards are programmed at a desk's reader, and at no other")
	}
	fmt.Fprintln(cmd.OutOrStdout(), stage.Spec())
	cmd.PrintErrln("NXP has not signed these cards, so 'reader-gateway program' needs --allow-unsigned.")
	return e.ended(pack.Show(cmd.Context(), cards, e.idle, e.once, func(url string) {
		fmt.Fprintln(cmd.OutOrStdout(), url)
	}))
}
