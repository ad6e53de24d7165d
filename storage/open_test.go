package storage_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error about %q", err, text)
	}
}

func wantIs(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestManyOpenANewDatabaseAtOnce(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		var group errgroup.Group
		keys := make([][]byte, 6)
		for i := range keys {
			group.Go(func() error {
				s, err := storage.Open(t.Context(), cfg)
				if err != nil {
					return err
				}
				keys[i] = s.DeriveKey("test")
				return s.Close()
			})
		}
		need.NoError(t, group.Wait())
		for _, key := range keys {
			if !bytes.Equal(key, keys[0]) {
				t.Fatal("the processes have different keys")
			}
		}
	})
}

func TestAWrongOrMissingKeyFileIsNeverReplaced(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		testdb.Open(t, cfg)
		if mode := need.Must(os.Stat(filepath.Join(cfg.Dir, "portal.key"))).Mode(); mode != 0o600 {
			t.Errorf("the key file has mode %v", mode)
		}
		other := testdb.SQLite(t)
		testdb.Open(t, other)
		for path, want := range map[string]string{
			filepath.Join(other.Dir, "absent"):     "is missing",
			filepath.Join(other.Dir, "portal.key"): "not the one that sealed",
			filepath.Join(other.Dir, "portal.db"):  "not a portal's key file",
		} {
			wrong := cfg
			wrong.KeyFile = path
			_, err := storage.Open(t.Context(), wrong)
			wantError(t, err, want)
		}
		_, err := os.Stat(filepath.Join(other.Dir, "absent"))
		wantIs(t, err, os.ErrNotExist)
		testdb.Open(t, cfg)
	})
}

func TestADatabaseFromALaterReleaseIsRefused(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		testdb.Open(t, cfg)
		const laterVersion = `INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)`
		need.Must(testdb.Behind(t, cfg).ExecContext(t.Context(), laterVersion))
		_, err := storage.Open(t.Context(), cfg)
		wantError(t, err, "upgrade the program")
	})
}

func TestABadURLKeepsItsPassword(t *testing.T) {
	urls := []string{"postgres://u:hunter2@127.0.0.1:port/x", "postgres://u:hunter2@/x?host=" + t.TempDir()}
	for _, url := range urls {
		_, err := storage.Open(t.Context(), storage.Config{URL: url})
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

func TestSecretsAreSealedToTheirRows(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s, db := t.Context(), testdb.Open(t, cfg), testdb.Behind(t, cfg)
		load(t, s, row(1, "first secret"), row(2, "second secret"), row(3, "third secret"))
		need.NoError(t, s.AddGateway(ctx, "dock", []byte("gateway secret"), storage.Place{}))
		token := need.Must(s.CreateToken(ctx, "app", storage.RoleRead))
		var tag, gateway, hash []byte
		const stored = `SELECT t.secret, g.secret, k.hash FROM tags t, gateways g, tokens k`
		need.NoError(t, db.QueryRowContext(ctx, stored).Scan(&tag, &gateway, &hash))
		word := []byte("secret")
		if bytes.Contains(tag, word) || bytes.Contains(gateway, word) || bytes.Contains(hash, []byte(token)) {
			t.Error("a secret is stored in clear")
		}

		need.Must(db.ExecContext(ctx, `UPDATE tags SET secret = (SELECT secret FROM tags WHERE id = 1) WHERE id = 2`))
		var got []string
		for c, err := range s.Credentials(ctx, 0, time.Time{}) {
			if errors.Is(err, storage.ErrDamaged) {
				c.Secret = []byte("damaged")
			}
			got = append(got, string(c.Secret))
		}
		if strings.Join(got, ", ") != "first secret, damaged, third secret" {
			t.Errorf("got %q", got)
		}
	})
}

func TestAWriterGivesUpWithItsContext(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := testdb.Open(t, cfg)
		blocker := need.Must(testdb.Behind(t, cfg).BeginTx(t.Context(), nil))
		need.Must(blocker.ExecContext(t.Context(), `UPDATE counters SET value = value`))
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, err := s.Record(ctx, []storage.Proof{{}}); err == nil {
			t.Error("recorded although the counter is locked")
		}
		need.NoError(t, blocker.Rollback())
		need.Must(s.Record(t.Context(), []storage.Proof{{}}))
	})
}
