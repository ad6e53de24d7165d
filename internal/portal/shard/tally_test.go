package shard

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const testRevision = 10

// play notes some answers, and lets time pass until the scan is over.
func play(timing identitysolver.Timing, answers []answer) (waited bool, asked []Part, err error) {
	now := time.Unix(0, 0)
	t := newTally(timing, now)
	t.revision = testRevision
	for _, a := range answers {
		t.note(a, now)
	}
	for {
		if over, err := t.outcome(); over {
			return waited, asked, err
		}
		waited = true
		now = now.Add(beat)
		asked = append(asked, t.overdue(now)...)
	}
}

func TestOutcomes(t *testing.T) {
	says := func(index, count int, s status) answer {
		return answer{from: Part{index, count}, status: s, value: testRevision}
	}
	behind := answer{from: Part{2, 2}, status: absent, value: testRevision - 1}
	no, noMatch := says(1, 2, absent), identitysolver.ErrNoMatch.Error()
	for name, c := range map[string]struct {
		answers []answer
		want    string
		asks    int
	}{
		"all say no":            {[]answer{no, says(2, 2, absent)}, noMatch, 0},
		"nobody":                {nil, "no solver answers", 3},
		"one says no twice":     {[]answer{no, no}, "2/2 does not answer", 3},
		"one dies at work":      {[]answer{no, says(2, 2, working)}, "2/2 does not answer", 3},
		"one lags":              {[]answer{no, behind}, "2/2 has not loaded", 3},
		"one catches up":        {[]answer{no, behind, says(2, 2, absent)}, noMatch, 0},
		"one has no database":   {[]answer{no, says(2, 2, cutOff)}, "2/2 has lost its database", 3},
		"one is busy":           {[]answer{no, says(2, 2, busy)}, identitysolver.ErrBusy.Error(), 0},
		"one was stopped":       {[]answer{no, says(2, 2, stopped)}, "did not name its match", 0},
		"the counts differ":     {[]answer{no, says(2, 3, absent)}, "does not answer", 9},
		"one division is whole": {[]answer{no, says(1, 1, absent)}, noMatch, 0},
		"a match beside busy":   {[]answer{says(1, 2, busy), says(2, 2, found)}, "<nil>", 0},
		"a match beside a gap":  {[]answer{says(2, 2, found)}, "<nil>", 0},
	} {
		_, asked, err := play(identitysolver.Uniform, c.answers)
		if !strings.Contains(fmt.Sprint(err), c.want) || len(asked) != c.asks {
			t.Errorf("%s: got %v, after asking %v again", name, err, asked)
		}
	}
	for timing, want := range map[identitysolver.Timing]bool{identitysolver.Uniform: true, identitysolver.Fast: false} {
		if waited, _, _ := play(timing, []answer{says(1, 2, found), says(2, 2, working)}); waited != want {
			t.Errorf("with timing %d, waiting for the other shard is %v", timing, waited)
		}
	}
}

func TestOnlyAWholeAndCurrentDivisionRejects(t *testing.T) {
	anyAnswer := rapid.Custom(func(t *rapid.T) answer {
		count := rapid.IntRange(1, 3).Draw(t, "count")
		return answer{
			from:   Part{rapid.IntRange(1, count).Draw(t, "index"), count},
			status: rapid.SampledFrom([]status{absent, absent, working, stopped, busy, cutOff}).Draw(t, "status"),
			value:  rapid.Int64Range(testRevision-1, testRevision+1).Draw(t, "revision"),
		}
	})
	seeded.Check(t, func(t *rapid.T) {
		answers := rapid.SliceOfN(anyAnswer, 0, 12).Draw(t, "answers")
		seen, noes, whole := map[Part]bool{}, map[int]int{}, false
		for _, a := range answers {
			if a.status == absent && a.value >= testRevision && !seen[a.from] {
				seen[a.from] = true
				noes[a.from.Count]++
				whole = whole || noes[a.from.Count] == a.from.Count
			}
		}
		_, _, err := play(identitysolver.Uniform, answers)
		if err == nil || errors.Is(err, identitysolver.ErrNoMatch) != whole {
			t.Fatalf("got %v", err)
		}
	})
}
