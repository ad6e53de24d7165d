package exchange

import (
	"math"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func TestOnlyTwoOutcomesAccept(t *testing.T) {
	for n := range math.MaxUint8 + 1 {
		outcome := storage.Outcome(n)
		accepts := outcome == storage.Recorded || outcome == storage.AlreadyRecorded
		if err := refusalOf(outcome, 1); (err == nil) != accepts {
			t.Errorf("outcome %d gives %v", outcome, err)
		}
	}
}

func TestAResultMustNameOneTagAndItsDoor(t *testing.T) {
	plain, withDoors := transforms.Transform{}, transforms.Transform{HasDoors: true}
	for name, c := range map[string]struct {
		transform transforms.Transform
		result    transforms.Result
		valid     bool
	}{
		"a tag":             {plain, transforms.Result{TagID: 1}, true},
		"a tag at a door":   {withDoors, transforms.Result{TagID: 1, Door: 0xA1}, true},
		"nobody":            {plain, transforms.Result{}, false},
		"no door":           {withDoors, transforms.Result{TagID: 1}, false},
		"a door of no keys": {plain, transforms.Result{TagID: 1, Door: 0xA1}, false},
	} {
		if err := checkResult(c.transform, c.result); (err == nil) != c.valid {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestARejectionsTimeDoesNotTellItsReason(t *testing.T) {
	arrived := time.Now()
	for _, solved := range []time.Duration{0, 200 * time.Microsecond, rejectionTick - 1} {
		if at := rejectionTime(arrived, arrived.Add(solved)); at.Sub(arrived) != 2*rejectionTick {
			t.Errorf("a tag that was solved after %v is rejected after %v", solved, at.Sub(arrived))
		}
	}
	solved := arrived.Add(170 * time.Millisecond)
	if room := rejectionTime(arrived, solved).Sub(solved); room < rejectionTick {
		t.Errorf("a long scan leaves only %v for the commit", room)
	}
}
