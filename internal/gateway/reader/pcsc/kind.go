package pcsc

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// Kind describes this driver to the command line.
func Kind() reader.Kind {
	return reader.Kind{
		Specs:     []reader.Syntax{{Prefix: "pcsc", Usage: "pcsc:[NAME]"}},
		Open:      openSpec,
		List:      listAttached,
		Places:    []reader.Syntax{{Prefix: "vpcd", Usage: "vpcd[:HOST:PORT] for pcscd"}},
		OpenStage: openPlace,
	}
}

func openSpec(spec string, once bool) (reader.Opened, error) {
	_, name, _ := strings.Cut(spec, ":")
	return reader.Opened{Driver: Driver{Name: name, Once: once}}, nil
}

func listAttached(ctx context.Context) ([]reader.Attached, error) {
	readers, err := List(ctx)
	if err != nil {
		return nil, fmt.Errorf("no PC/SC readers: %w", err)
	}
	attached := make([]reader.Attached, len(readers))
	for i, r := range readers {
		attached[i] = reader.Attached{Spec: "pcsc:" + r.Name, Card: "absent"}
		if r.Card {
			attached[i].Card = "present"
		}
	}
	return attached, nil
}

func openPlace(_ context.Context, place, board string) (reader.Stage, error) {
	if board != "" {
		return nil, reader.UsageError{Err: errors.New("vpcd carries cards, and takes no --board")}
	}
	_, address, _ := strings.Cut(place, ":")
	return NewStage(address), nil
}
