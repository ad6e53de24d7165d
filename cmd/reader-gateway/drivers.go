package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/stream"
	"github.com/hip-portal/hip-portal/transforms"
)

// drivers are what the values of --reader stand for.
type drivers struct {
	once bool
	sim  sim.Reader // the settings of all sim: readers

	all   []reader.Driver
	files []*sim.File
	names []string // of the readers that are known beforehand
	// open says that other readers can turn up.
	open bool
}

func (d *drivers) add(spec string) (err error) {
	switch kind, rest, _ := strings.Cut(spec, ":"); kind {
	case "sim":
		r := d.sim
		if r.File, err = openTagFile(spec); err != nil {
			return err
		}
		d.all, d.files, d.names = append(d.all, &r), append(d.files, r.File), append(d.names, r.File.Name())
	case "pcsc":
		d.all, d.open = append(d.all, &pcsc.Driver{Name: rest, Once: d.once}), true
	case "serial", "tcp":
		driver, err := stream.Parse(spec)
		if err != nil {
			return cli.Usagef("--reader %q: %w", spec, err)
		}
		driver.Once = d.once
		d.all, d.names = append(d.all, driver), append(d.names, driver.Name)
	default:
		return cli.Usagef("--reader %q is none of sim:TAGFILE, pcsc:[NAME], serial:DEVICE and tcp:HOST:PORT", spec)
	}
	return nil
}

func (d *drivers) checkDoors(doors map[string]transforms.DoorID) error {
	for name := range doors {
		if name != "" && !d.open && !slices.Contains(d.names, name) {
			return cli.Usagef("--door: no reader is called %q; they are %q", name, d.names)
		}
	}
	return nil
}

func (d *drivers) close(err *error) {
	for _, f := range d.files {
		closeTagFile(f, err)
	}
}

func openTagFile(spec string) (*sim.File, error) {
	if path, ok := strings.CutPrefix(spec, "sim:"); ok && path != "" {
		return sim.Open(path)
	}
	return nil, cli.Usagef("--reader %q is not sim:TAGFILE", spec)
}

// closeTagFile adds a failure to save the tags to a command's error.
func closeTagFile(f *sim.File, err *error) {
	if closeErr := f.Close(); closeErr != nil {
		*err = errors.Join(*err, closeErr)
	}
}

// joinOptions gives readers back the options that the commas of GATEWAY_READER cut off.
func joinOptions(values []string) (specs []string) {
	for _, v := range values {
		if len(specs) > 0 && strings.Contains(v, "=") && !strings.Contains(v, ":") {
			specs[len(specs)-1] += "," + v
		} else {
			specs = append(specs, v)
		}
	}
	return specs
}
