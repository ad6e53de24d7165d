package admin

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestACursorIsReadAsItWasWritten(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		name := rapid.StringMatching(`[A-Za-z0-9._-]{1,64}`).Draw(t, "name")
		millis, id := rapid.Int64().Draw(t, "millis"), rapid.Int64().Draw(t, "id")
		var (
			gotName          string
			gotMillis, gotID int64
		)
		need.NoError(t, authorityCursor.read(Paging{Cursor: authorityCursor.write(name)}, &gotName))
		need.NoError(t, readCursor.read(Paging{Cursor: readCursor.write(millis, id)}, &gotMillis, &gotID))
		if gotName != name || gotMillis != millis || gotID != id {
			t.Fatalf("got %q, %d and %d", gotName, gotMillis, gotID)
		}
	})
}

func FuzzCursor(f *testing.F) {
	f.Add(readCursor.write(1700000000000, 7))
	f.Add(gatewayCursor.write("dock-1"))
	f.Fuzz(func(t *testing.T, text string) {
		var millis, id, millisAgain, idAgain int64
		if err := readCursor.read(Paging{Cursor: text}, &millis, &id); err != nil {
			if KindOf(err) != Malformed {
				t.Fatal(err)
			}
			return
		}
		need.NoError(t, readCursor.read(Paging{Cursor: readCursor.write(millis, id)}, &millisAgain, &idAgain))
		if millisAgain != millis || idAgain != id {
			t.Fatalf("%d and %d come back as %d and %d", millis, id, millisAgain, idAgain)
		}
	})
}
