package storage_test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// watchTrail returns a function that checks the entries made since its last call.
func watchTrail(t *testing.T, s *storage.Store) func(want ...string) {
	return testdb.WatchTrail(t, (*store.DB)(s))
}

func labelled(tag storage.NewTag, label string) storage.NewTag {
	tag.Label = label
	return tag
}

func TestTheTrailNamesTagsAndDoors(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		wantTrail := watchTrail(t, s)
		load(t, s, row(1, "a"), row(2, "b"), row(3, "c"))
		wantTrail("import tags: added hmac tag numbers 1 to 3")
		load(t, s, labelled(row(1, "a"), "x"), row(2, "b"), labelled(row(3, "c"), "x"))
		wantTrail("import tags: relabelled tag numbers 1, 3")

		need.NoError(t, s.RevokeTag(ctx, epcOf(2)))
		need.NoError(t, s.RevokeTag(ctx, epcOf(2)))
		wantTrail("revoke tag: tag number 2")
		badges := list(keyRow(2, 0xA, "d"), keyRow(2, 0xB, "e"), keyRow(4, 0xA, "f"))
		need.Must(s.Import(ctx, badges, storage.ImportOptions{Enrolling: true}))
		wantTrail("enroll tags: added openbouncer tag numbers 7, 9; replaced revoked tag number 2; " +
			"granted new door 0000000A to tag numbers 7, 9; granted new door 0000000B to tag number 7")

		load(t, s, keyRow(4, 0xB, "g"))
		wantTrail("grant: door 0000000B, tag number 9, with a new key")
		for range 2 {
			need.NoError(t, s.Withdraw(ctx, 0xB, 9))
		}
		for range 2 {
			need.NoError(t, s.Regrant(ctx, 0xB, 9, 5))
		}
		wantTrail("withdraw: door 0000000B, tag number 9", "grant: door 0000000B, tag number 9, with its earlier key")

		load(t, s, labelled(keyRow(4, 0xC, "h"), "guest"))
		wantTrail("import tags: relabelled tag number 9; granted new door 0000000C to tag number 9")
		wantEqual(t, need.Must(s.Tag(ctx, epcOf(4))).Label, "guest")

		need.NoError(t, s.ChangeDoor(ctx, 0xA, storage.DoorChange{}))
		need.NoError(t, s.ChangeDoor(ctx, 0xA, storage.DoorChange{Restricted: new(true)}))
		wantTrail("change door: 0000000A, no gateway")
	})
}

func TestTheEntryOfALargeImportStaysShort(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := testdb.Open(t, cfg)
		var tags, badges []storage.NewTag
		for n := 1; n <= 100; n++ {
			tags = append(tags, row(n, epcOf(n).String()), row(n, epcOf(n).String()))
			badges = append(badges, keyRow(1000+n, uint32(n), epcOf(1000+n).String()))
		}
		load(t, s, tags...)
		watchTrail(t, s)("import tags: added 100 hmac tags among the numbers 1 to 199")
		load(t, s, badges...)
		wantEqual(t, need.Must(s.Changes(t.Context(), 0, 1))[0].Subject,
			"added openbouncer tag numbers 201 to 300; granted 100 doors, 100 of them new, to tag numbers 201 to 300")
	})
}

func TestTheTrailNamesGatewaysAndTokens(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		wantTrail := watchTrail(t, s)
		place := storage.Place{ReadPoint: "urn:epc:id:sgln:0614141.00777.0", BizStep: "receiving"}
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("1"), place))
		wantTrail(`add gateway: dock, new read point, business step "receiving"`)
		place.BizStep, place.TimeZone = "", "Europe/Oslo"
		for range 2 {
			need.NoError(t, s.SetPlace(ctx, "dock", place))
		}
		wantTrail(`set place: dock, no business step, time zone "Europe/Oslo"`)

		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("2"), time.Hour))
		need.NoError(t, s.RotateGateway(ctx, "dock", []byte("3"), 0))
		wantTrail("rotate gateway: dock, whose old key lasts 1h0m0s",
			"rotate gateway: dock, whose old key ends at once")
		need.NoError(t, s.AddDoor(ctx, 0xA, storage.DoorChange{Restricted: new(true), Gateways: []string{"dock"}}))
		for range 2 {
			need.NoError(t, s.RevokeGateway(ctx, "dock"))
		}
		wantTrail("add door: 0000000A, gateways [dock]", "revoke gateway: dock, taken off door 0000000A")

		need.Must(s.CreateToken(ctx, "app", storage.RoleAdmin))
		for range 2 {
			need.NoError(t, s.RevokeToken(ctx, "app"))
		}
		wantTrail("create admin token: app", "revoke token: app")
	})
}

func TestTheTrailNamesKeyFilesAndBackups(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		wantTrail := watchTrail(t, s)
		next := addKey(t, s, cfg, "next")
		need.Must(next.RetireKeyFiles(ctx))
		wantTrail(`add key file: key number 2, in "`+withKey(cfg, "next").KeyFile+`"`,
			"retire key files: the first key; kept key number 2",
			"erase retired keys: from the tables keys and gateways")

		dir, target := filepath.Join(cfg.Dir, "backup"), testdb.SQLite(t)
		wantError(t, next.Backup(ctx, filepath.Join(dir, "absent", "backup")), "no such file")
		need.NoError(t, next.Backup(ctx, dir))
		wantTrail(`back up: the database and its key file, to "` + dir + `"`)
		need.NoError(t, storage.Restore(ctx, dir, target))
		last := need.Must(testdb.Open(t, target).Changes(ctx, 0, 1))[0]
		wantEqual(t, last.Action+": "+last.Subject, `restore: the database, from "`+dir+`"`)
	})
}

func TestTheTrailIsListedFromTheNewestWithItsActors(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), testdb.Open(t, cfg)
		need.NoError(t, s.Audit(ctx, "first", "a"))
		need.NoError(t, s.Audit(storage.WithActor(ctx, "ada"), "second", "b"))
		need.NoError(t, s.Audit(ctx, "third", "c"))
		page := need.Must(s.Changes(ctx, 0, 2))
		wantEqual(t, page, []storage.Change{
			{ID: 3, Time: page[0].Time, Action: "third", Subject: "c"},
			{ID: 2, Time: page[1].Time, Actor: "ada", Action: "second", Subject: "b"},
		})
		rest := need.Must(s.Changes(ctx, 2, 2))
		wantEqual(t, rest, []storage.Change{{ID: 1, Time: rest[0].Time, Action: "first", Subject: "a"}})
	})
}
