package cli

import (
	"errors"
	"time"

	"github.com/spf13/cobra"
)

const timeForms = "2026-03-02T14:00:00Z, a local 2026-03-02 or '2026-03-02 14:00', or an age such as 90m"

// TimeVar adds a flag that takes a moment. The time stays zero unless the flag is given.
func TimeVar(cmd *cobra.Command, t *time.Time, name, usage string) {
	cmd.Flags().Var((*timeValue)(t), name, usage+": "+timeForms)
}

type timeValue time.Time

func (*timeValue) Type() string { return "time" }

func (v *timeValue) String() string {
	if time.Time(*v).IsZero() {
		return ""
	}
	return time.Time(*v).Format(time.RFC3339Nano)
}

func (v *timeValue) Set(text string) error {
	t, err := parseTime(text, time.Now())
	*v = timeValue(t)
	return err
}

// parseTime takes a time without a zone to be in that of now.
func parseTime(text string, now time.Time) (time.Time, error) {
	if age, err := time.ParseDuration(text); err == nil && age >= 0 {
		return now.Add(-age), nil
	}
	layouts := []string{
		time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02 15:04", "2006-01-02T15:04:05", "2006-01-02T15:04",
	}
	for _, layout := range layouts {
		if t, err := time.ParseInLocation(layout, text, now.Location()); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("give a time such as " + timeForms)
}
