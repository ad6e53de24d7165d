package alarm

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/internal/relay"
)

const (
	fileVersion = 1
	// maxFileSize has room for maxChanges whose sources need an escape for every byte.
	maxFileSize = 8 << 20
	// maxAge keeps a clock that is far off from overflowing an age.
	maxAge = 20 * 365 * 24 * time.Hour
)

// savedQueue is the JSON of an alarm file. Its ages count back from Saved, so a clock that has
// been set since changes neither their order nor the time between them.
type savedQueue struct {
	Version int           `json:"version"`
	Saved   time.Time     `json:"saved"`
	Changes []savedChange `json:"changes"`
}

type savedChange struct {
	Run    uint64          `json:"run"`
	Number uint64          `json:"number"`
	Kind   relay.AlarmKind `json:"kind"`
	Raised bool            `json:"raised"`
	Door   uint32          `json:"door"`
	Millis uint64          `json:"age_ms"`
	Source string          `json:"source"`
}

func encode(changes []change, now time.Time) ([]byte, error) {
	file := savedQueue{Version: fileVersion, Saved: now.UTC(), Changes: make([]savedChange, len(changes))}
	for i, c := range changes {
		millis := uint64(bounded(now.Sub(c.at)).Milliseconds())
		file.Changes[i] = savedChange{c.Run, c.Number, c.Kind, c.Raised, c.Door, millis, c.Source}
	}
	return json.Marshal(file)
}

// decode returns only changes that a portal will take, since one that it refuses would hold up all others.
func decode(text []byte, now time.Time) ([]change, error) {
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("it has more than %d MiB", maxFileSize>>20)
	}
	var file savedQueue
	switch err := json.Unmarshal(text, &file); {
	case err != nil:
		return nil, err
	case file.Version != fileVersion:
		return nil, fmt.Errorf("its version is %d, and this gateway reads version %d", file.Version, fileVersion)
	case file.Saved.IsZero():
		return nil, errors.New("it does not say when it was saved")
	case len(file.Changes) > maxChanges:
		return nil, fmt.Errorf("it has more than %d changes", maxChanges)
	}
	saved := now.Add(-bounded(now.Sub(file.Saved)))
	changes := make([]change, len(file.Changes))
	for i, s := range file.Changes {
		c := relay.AlarmChange{
			Run: s.Run, Number: s.Number, Kind: s.Kind, Raised: s.Raised, Door: s.Door, Source: s.Source,
		}
		_, err := relay.ParseAlarmReport(relay.AlarmReport{c}.Append(nil))
		if err != nil || s.Source != shorten(s.Source) || s.Millis > uint64(maxAge.Milliseconds()) {
			return nil, fmt.Errorf("its change %d is malformed", i+1)
		}
		changes[i] = change{c, saved.Add(-time.Duration(s.Millis) * time.Millisecond)}
	}
	return changes, nil
}

func bounded(age time.Duration) time.Duration { return min(max(age, 0), maxAge) }
