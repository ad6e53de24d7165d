package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/llrp"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/stream"
)

// allKinds is the one list of reader drivers. Package reader says how to add one. Only
// a command that opens sim: readers needs to fill in their settings.
func allKinds(simSettings *sim.Settings) kinds {
	return kinds{
		sim.Kind(simSettings),
		pcsc.Kind(),
		stream.Kind(),
		llrp.Kind(),
		osdp.Kind(),
	}
}

// kinds finds the driver that a flag's value names, and words the choices for help.
type kinds []reader.Kind

// open makes the driver for a value of --reader.
func (ks kinds) open(spec string, once bool) (reader.Opened, error) {
	for _, kind := range ks {
		if matches(kind.Specs, spec) {
			opened, err := kind.Open(spec, once)
			return opened, flagError("--reader", spec, err)
		}
	}
	return reader.Opened{}, cli.Usagef("--reader %q is not %s", spec, ks.specUsage())
}

// openStage starts the emulated reader for a value of --on.
func (ks kinds) openStage(ctx context.Context, place, board string) (reader.Stage, error) {
	for _, kind := range ks {
		if matches(kind.Places, place) {
			stage, err := kind.OpenStage(ctx, place, board)
			return stage, flagError("--on", place, err)
		}
	}
	return nil, cli.Usagef("--on %q is not %s", place, ks.placeUsage())
}

// attached lists the readers of every kind. A kind that cannot be listed only goes to
// warn, since few machines have them all.
func (ks kinds) attached(ctx context.Context, warn func(error)) []reader.Attached {
	var all []reader.Attached
	for _, kind := range ks {
		if kind.List == nil {
			continue
		}
		found, err := kind.List(ctx)
		if err != nil {
			warn(err)
		}
		all = append(all, found...)
	}
	return all
}

func (ks kinds) specUsage() string {
	return ks.usage(func(kind reader.Kind) []reader.Syntax { return kind.Specs })
}

func (ks kinds) placeUsage() string {
	return ks.usage(func(kind reader.Kind) []reader.Syntax { return kind.Places })
}

// usage lists the forms that one flag takes, as "A, B, or C".
func (ks kinds) usage(formsOf func(reader.Kind) []reader.Syntax) string {
	var forms []string
	for _, kind := range ks {
		for _, form := range formsOf(kind) {
			forms = append(forms, form.Usage)
		}
	}
	last := len(forms) - 1
	return strings.Join(forms[:last], ", ") + ", or " + forms[last]
}

func matches(forms []reader.Syntax, value string) bool {
	prefix, _, _ := strings.Cut(value, ":")
	return slices.ContainsFunc(forms, func(form reader.Syntax) bool { return form.Prefix == prefix })
}

// flagError turns a driver's complaint about a value into a usage error that names the
// flag. It returns any other error, and nil, unchanged.
func flagError(flag, value string, err error) error {
	if _, malformed := errors.AsType[reader.UsageError](err); malformed {
		return cli.Usagef("%s %q: %w", flag, value, err)
	}
	return err
}

// closeInto calls closer, and adds its failure to a command's error. Closing a tag file
// saves its tags, so that failure must not be lost.
func closeInto(err *error, closer func() error) {
	if closeErr := closer(); closeErr != nil {
		*err = errors.Join(*err, closeErr)
	}
}
