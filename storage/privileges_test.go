package storage_test

import (
	"crypto/rand"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

const rolePassword = "hunter2"

// asNewRole returns the way to a database for a role that has been granted nothing.
func asNewRole(t *testing.T, cfg storage.Config) storage.Config {
	role := "Test-" + rand.Text() // which needs quotes
	create := `CREATE ROLE "` + role + `" LOGIN PASSWORD '` + rolePassword + `'`
	if _, err := testdb.Behind(t, cfg).ExecContext(t.Context(), create); err != nil {
		need.Missing(t, "a user of PostgreSQL who may create roles")
	}
	owners := cfg.URL
	t.Cleanup(func() { testdb.Exec(t, owners, `DROP OWNED BY "`+role+`" CASCADE; DROP ROLE "`+role+`"`) })
	u := need.Must(url.Parse(cfg.URL))
	u.User = url.UserPassword(role, rolePassword)
	cfg.URL = u.String()
	return cfg
}

var advisedStatement = regexp.MustCompile(`run ((?:GRANT|ALTER) .*)$`)

// followAdvice runs the statements that an operation's errors end with, until it succeeds.
// It checks that they begin with the wanted words, among others.
func followAdvice(t *testing.T, owner storage.Config, operation func() error, wanted ...string) {
	t.Helper()
	var followed []string
	for err := operation(); err != nil; err = operation() {
		advice := advisedStatement.FindStringSubmatch(err.Error())
		if advice == nil || slices.Contains(followed, advice[1]) || strings.Contains(err.Error(), rolePassword) {
			t.Fatalf("after %q: %v", followed, err)
		}
		testdb.Exec(t, owner.URL, advice[1])
		followed = append(followed, advice[1])
	}
	for _, want := range wanted {
		if !slices.ContainsFunc(followed, func(s string) bool { return strings.HasPrefix(s, want) }) {
			t.Errorf("%q is not among %q", want, followed)
		}
	}
}

// work opens a database, adds a tag and records a read.
func work(t *testing.T, cfg storage.Config) func() error {
	return func() error {
		s, err := storage.Open(t.Context(), cfg)
		if err != nil {
			return err
		}
		defer s.Close()
		if _, err := s.Import(t.Context(), list(row(1, "a")), storage.ImportOptions{}); err != nil {
			return err
		}
		return failureOf(s.Record(t.Context(), []storage.Proof{proof(1, 1, 1)}))
	}
}

func TestTheErrorsOfANewRoleGrantItWhatSettingUpNeeds(t *testing.T) {
	t.Parallel()
	cfg := testdb.PostgresWith(t, "")
	testdb.Exec(t, cfg.URL, `REVOKE ALL ON SCHEMA public FROM PUBLIC;
		DO $$ BEGIN EXECUTE format('REVOKE ALL ON DATABASE %I FROM PUBLIC', current_database()); END $$`)
	followAdvice(t, cfg, work(t, asNewRole(t, cfg)),
		"GRANT CONNECT ON DATABASE", `GRANT USAGE, CREATE ON SCHEMA "public"`, "GRANT TEMPORARY ON DATABASE")
}

func TestTheErrorsOfARoleThatOwnsNothingGrantItWhatServingNeeds(t *testing.T) {
	onBothRoutes(t, "", func(t *testing.T, cfg storage.Config, via route) {
		testdb.Open(t, cfg)
		testdb.Exec(t, cfg.URL, `REVOKE ALL ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC`)
		followAdvice(t, cfg, work(t, via(asNewRole(t, cfg))),
			`GRANT SELECT, INSERT, UPDATE, DELETE ON TABLE "public"."tags"`,
			"GRANT USAGE, SELECT, UPDATE ON SEQUENCE", "GRANT EXECUTE ON ALL FUNCTIONS")
	})
}

func TestTheErrorsOfAMigrationSayWhatTheRoleMustOwn(t *testing.T) {
	t.Parallel()
	cfg := testdb.PostgresWith(t, "")
	fillAsReleased(t, cfg)
	testdb.Exec(t, cfg.URL, `REVOKE CREATE ON SCHEMA public FROM PUBLIC;
		GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO PUBLIC`)
	followAdvice(t, cfg, work(t, asNewRole(t, cfg)),
		"GRANT USAGE, CREATE ON SCHEMA", `ALTER TABLE "public"."counters" OWNER`)
}

func TestWhoeverCouldSetPlacesAndRecordStillCanAfterTheUpgrade(t *testing.T) {
	t.Parallel()
	cfg := testdb.PostgresWith(t, "")
	fillAsReleased(t, cfg)
	testdb.Exec(t, cfg.URL, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO PUBLIC`)
	testdb.Open(t, cfg)
	s := testdb.Open(t, asNewRole(t, cfg))
	need.NoError(t, s.SetPlace(t.Context(), "dock", storage.Place{BizStep: "shipping"}))
	wantEqual(t, record(t, s, proof(1, 1, 1)), storage.Recorded)
}

func TestAMigrationLetsWhoeverRecordsReadsKeepPresenceAndAlarms(t *testing.T) {
	t.Parallel()
	cfg := testdb.PostgresWith(t, "")
	fillAsReleased(t, cfg)
	testdb.Exec(t, cfg.URL, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO PUBLIC`)
	testdb.Open(t, cfg)
	role := asNewRole(t, cfg)
	tables := []string{"stay_runs", "stays", "lapsed_stays", "whereabouts", "movements", "alarms", "alarm_runs"}
	for _, table := range append(tables, "unlocks") {
		testdb.Exec(t, role.URL, `INSERT INTO `+table+` SELECT * FROM `+table+`; DELETE FROM `+table)
	}
}

func TestASearchPathWithoutASchemaIsNamed(t *testing.T) {
	t.Parallel()
	cfg := testdb.PostgresWith(t, "")
	alterDatabase(t, cfg, "search_path = nowhere")
	wantError(t, openAndClose(t.Context(), cfg), "names no schema that exists")
}
