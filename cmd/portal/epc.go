package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

func epcCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "epc [INPUT]...",
		Short: "Translate EPCs between hex, tag URI, pure URI and Digital Link",
		Long: `Translate EPCs between hex, tag URI, pure URI and Digital Link.

Each argument, or without any each line of standard input, gives one line of JSON
with the forms that follow from it, or with "input" and "error". A pure URI does not
say which bits a tag holds, so it gives no hex. A GS1 element string, such as
(01)80614141123458(21)6789, gives its Digital Link.`,
		Example: "  portal epc 3074257BF7194E4000001A85\n  portal epc < epcs.txt",
		RunE: func(cmd *cobra.Command, args []string) error {
			t := translator{out: json.NewEncoder(cmd.OutOrStdout())}
			t.out.SetEscapeHTML(false)
			for _, arg := range args {
				t.translate(arg)
			}
			if len(args) == 0 {
				t.translateLines(cmd.InOrStdin())
			}
			if t.err == nil && t.refused > 0 {
				return fmt.Errorf("inputs that are no EPC: %d", t.refused)
			}
			return t.err
		},
	}
}

type translator struct {
	out     *json.Encoder
	refused int
	err     error
}

func (t *translator) translateLines(in io.Reader) {
	lines := bufio.NewScanner(transform.NewReader(in, unicode.BOMOverride(transform.Nop)))
	for t.err == nil && lines.Scan() {
		for line := range strings.SplitSeq(lines.Text(), "\r") {
			if strings.TrimSpace(line) != "" {
				t.translate(line)
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		t.err = fmt.Errorf("a line is longer than %d bytes: give one EPC a line", bufio.MaxScanTokenSize)
	} else if t.err == nil {
		t.err = lines.Err()
	}
}

func (t *translator) translate(input string) {
	var answer struct {
		epc.Forms
		Input string `json:"input,omitempty"`
		Error string `json:"error,omitempty"`
	}
	if id, err := epc.ParseIdentity(input); err != nil {
		answer.Input = input
		answer.Error = err.Error()
		t.refused++
	} else {
		answer.Forms = id.Forms()
	}
	if t.err == nil {
		t.err = t.out.Encode(answer)
	}
}
