// Package option reads the options that follow the address in a value of --reader or --on.
package option

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

const maxSpec = 8192

// A Set says what to do with the value of each option that a spec may have.
type Set map[string]func(value string) error

// Parse reads PREFIX:ADDRESS[,OPTION]…, where an option is KEY=VALUE or a lone KEY.
func (o Set) Parse(spec string) (address string, err error) {
	if len(spec) > maxSpec {
		return "", fmt.Errorf("it is longer than %d bytes", maxSpec)
	}
	parts := strings.Split(spec, ",")
	given := map[string]bool{}
	for _, option := range parts[1:] {
		key, value, hasValue := strings.Cut(option, "=")
		switch {
		case o[key] == nil:
			known := strings.Join(slices.Sorted(maps.Keys(o)), ", ")
			if !hasValue { // it may be the rest of a list
				known += "; the items of a list are joined by +"
			}
			return "", fmt.Errorf("unknown option %q: there are %s", key, known)
		case given[key]:
			return "", fmt.Errorf("%s is given twice: the items of a list are joined by +", key)
		}
		given[key] = true
		if err := o[key](value); err != nil {
			return "", fmt.Errorf("%s: %w", key, err)
		}
	}
	_, address, _ = strings.Cut(parts[0], ":")
	return address, nil
}

// Int makes an option of a whole number in a range.
func Int(into *int, least, most int) func(string) error {
	return func(value string) error {
		n, err := strconv.Atoi(value)
		if err != nil || n < least || n > most {
			return fmt.Errorf("it is a number from %d to %d", least, most)
		}
		*into = n
		return nil
	}
}

// List makes an option whose items are joined by +, since a comma ends an option.
func List(item func(string) error) func(string) error {
	return func(value string) error {
		for text := range strings.SplitSeq(value, "+") {
			if err := item(text); err != nil {
				return err
			}
		}
		return nil
	}
}
