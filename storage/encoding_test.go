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

const inLatin1 = "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"

// labelAsOthersSeeIt returns what a client that speaks UTF-8 gets for the label of tag 1.
func labelAsOthersSeeIt(t *testing.T, cfg storage.Config) string {
	return string(blob(t, testdb.Behind(t, cfg), `SELECT convert_to(label, 'UTF8') FROM tags WHERE id = 1`))
}

func TestANewDatabaseHoldsTextsAsItsEncodingSays(t *testing.T) {
	for name, options := range map[string]string{"LATIN1": inLatin1, "UTF8": ""} {
		t.Run(name, func(t *testing.T) {
			onBothRoutes(t, options, func(t *testing.T, cfg storage.Config, via route) {
				alterDatabase(t, cfg, "client_encoding = LATIN1")
				routed := via(cfg)
				need.NoError(t, openAndClose(t.Context(), routed))
				s := testdb.Open(t, routed)
				load(t, s, labelled(row(1, "a"), "Ärger"))
				wantEqual(t, labelAsOthersSeeIt(t, cfg), "Ärger")
				wantEqual(t, need.Must(s.Tag(t.Context(), epcOf(1))).Label, "Ärger")
				wantEqual(t, foundLabels(t, s, "äRGER"), []string{"Ärger"})
				wantEqual(t, foundLabels(t, s, "日本"), nil)
			})
		})
	}
}

// The first release named no encoding, and so had the bytes of UTF-8 taken for LATIN1.
func TestTextsThatTheFirstReleaseStoredInAnotherEncodingComeBackWhole(t *testing.T) {
	const label = "Ärger 日本"
	for name, options := range map[string]string{"LATIN1": inLatin1, "UTF8": ""} {
		t.Run(name, func(t *testing.T) {
			onBothRoutes(t, options, func(t *testing.T, cfg storage.Config, via route) {
				ctx := t.Context()
				fillAsReleased(t, cfg)
				alterDatabase(t, cfg, "client_encoding = LATIN1")
				testdb.Exec(t, cfg.URL, `UPDATE tags SET label = '`+label+`' WHERE id = 1`)
				wantEqual(t, foundLabels(t, testdb.Open(t, via(cfg)), "ärger 日"), []string{label})

				// From then on the default no longer matters.
				alterDatabase(t, cfg, "client_encoding = UTF8")
				s := testdb.Open(t, via(cfg))
				load(t, s, labelled(row(1, "a"), label))
				wantEqual(t, foundLabels(t, s, "ärger 日"), []string{label, label})

				backup, target := filepath.Join(t.TempDir(), "backup"), testdb.Postgres(t)
				need.NoError(t, s.Backup(ctx, backup))
				need.NoError(t, storage.Restore(ctx, backup, target))
				wantEqual(t, labelAsOthersSeeIt(t, target), label)
			})
		})
	}
}

func TestAnOperatorsTextThatTheEncodingLacksIsRefused(t *testing.T) {
	onBothRoutes(t, inLatin1, func(t *testing.T, cfg storage.Config, via route) {
		s := testdb.Open(t, via(cfg))
		load(t, s, row(1, "a"))
		err := s.LabelTag(t.Context(), epcOf(1), "日本")
		wantIs(t, err, storage.ErrInvalid)
		wantError(t, err, "encoding LATIN1 cannot hold")
		_, err = s.Import(t.Context(), list(row(2, "b"), labelled(row(3, "c"), "5 €")), storage.ImportOptions{})
		wantIs(t, err, storage.ErrInvalid)
		wantError(t, err, "line 2: invalid text: the database's encoding LATIN1 cannot hold '€'")
	})
}

func TestAReadersNameThatTheEncodingLacksFailsNothing(t *testing.T) {
	onBothRoutes(t, inLatin1, func(t *testing.T, cfg storage.Config, via route) {
		ctx, s := store.WithActor(t.Context(), "太郎"), testdb.Open(t, via(cfg))
		load(t, s, row(1, "a"))
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("key"), storage.Place{}))
		const name, stored = "Tür 日😀", `Tür \u65e5\U0001f600`

		proofs := []storage.Proof{proof(1, 1, 1), proof(2, 1, 2)}
		proofs[0].Reader = name
		wantEqual(t, need.Must(s.Record(ctx, proofs)), []storage.Outcome{storage.Recorded, storage.Recorded})
		reads := need.Must(s.Reads(ctx, storage.ReadFilter{Reader: name}, storage.ReadPosition{}, 10))
		if len(reads) != 1 || reads[0].Reader != stored {
			t.Errorf("the reader has the reads %+v", reads)
		}

		var contacts []storage.Contact
		for _, reader := range []string{"", name, stored} {
			c := storage.Contact{Gateway: "dock", Reader: reader, Fault: "故障", HeardAt: time.Now()}
			contacts = append(contacts, c)
		}
		need.NoError(t, s.SaveContacts(ctx, contacts))
		readers := need.Must(s.Gateways(ctx, "", 1))[0].Readers
		if len(readers) != 1 || readers[0].Reader != stored {
			t.Errorf("the gateway has the readers %+v", readers)
		}
	})
}
