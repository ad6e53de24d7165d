package reader

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func TestKeepBacksOffAndStartsAnewAfterASuccess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			pauses []time.Duration
			last   = time.Now()
			end    = errors.New("end")
		)
		err := Keep(t.Context(), func(error) { last = time.Now() }, func(up func()) error {
			pauses = append(pauses, time.Since(last))
			switch len(pauses) {
			case 8:
				up()
				time.Sleep(72 * time.Hour) // of silence, on synctest's clock
			case 10:
				return Fatal{end}
			}
			return errors.New("unplugged")
		})
		got := fmt.Sprint(pauses)
		if got != "[0s 100ms 200ms 400ms 800ms 1.6s 3s 3s 100ms 200ms]" || !errors.Is(err, end) {
			t.Errorf("got %s, %v", got, err)
		}
	})
}
