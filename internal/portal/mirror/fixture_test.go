package mirror

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A fixture is a database, and a mirror of it once open has been called.
type fixture struct {
	*Mirror
	t   *testing.T
	cfg storage.Config
	// operator makes the changes, over connections of its own, as a command would.
	operator *storage.Store
	logs     *observer.ObservedLogs
	logger   *zap.Logger
	// beforeAdd sees each record before a half takes it, and may refuse it.
	beforeAdd func(transforms.Record) error

	mu    sync.Mutex       // guards the two below
	added []string         // what the halves were given, as "TRANSFORM SECRET [at DOOR]"
	ids   map[string]int64 // the number of the tag that each came with
}

// onEachEngine runs a test with a fixture that has no mirror yet.
func onEachEngine(t *testing.T, test func(*testing.T, *fixture)) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		core, logs := observer.New(zap.DebugLevel)
		test(t, &fixture{
			t:         t,
			cfg:       cfg,
			operator:  testdb.Open(t, cfg),
			logs:      logs,
			logger:    zap.New(core),
			beforeAdd: func(transforms.Record) error { return nil },
			ids:       map[string]int64{},
		})
	})
}

// A recorder stands in for the portal half of a transform, and notes what is added to it.
type recorder struct {
	transforms.Portal
	name    string
	fixture *fixture
}

func (r recorder) Add(tagID int64, record transforms.Record) error {
	f := r.fixture
	if err := f.beforeAdd(record); err != nil {
		return err
	}
	entry := strings.TrimSpace(r.name + " " + string(record.Secret))
	if record.Door != 0 {
		entry += " at " + record.Door.String()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.added = append(f.added, entry)
	f.ids[entry] = tagID
	return nil
}

// open creates the mirror. Solvers are said to hold the tags of the remote transforms.
func (f *fixture) open(remote ...string) {
	halves := catalog.NewHalves(catalog.Host{Key: f.operator.DeriveKey})
	for i, half := range halves {
		halves[i].Portal = recorder{name: half.Name, fixture: f}
		halves[i].Remote = slices.Contains(remote, half.Name)
	}
	f.Mirror = need.Must(New(f.t.Context(), testdb.Open(f.t, f.cfg), halves, f.logger))
}

// run runs the mirror until the test ends.
func (f *fixture) run() {
	var running sync.WaitGroup
	running.Go(func() { f.Run(f.t.Context()) })
	f.t.Cleanup(running.Wait)
}

// start opens and runs the mirror, and returns when it is ready.
func (f *fixture) start(remote ...string) {
	f.open(remote...)
	f.run()
	need.NoError(f.t, f.AwaitReady(f.patiently()))
}

// patiently returns a context that ends only if the mirror is broken.
func (f *fixture) patiently() context.Context {
	ctx, cancel := context.WithTimeout(f.t.Context(), need.Patience)
	f.t.Cleanup(cancel)
	return ctx
}

// awaitAccess returns the first snapshot that has every change made so far.
func (f *fixture) awaitAccess() *Snapshot {
	f.t.Helper()
	want := need.Must(f.operator.Revisions(f.t.Context())).Access
	need.Eventually(f.t, "the changes are mirrored", func() bool { return f.Latest().Counters.Access == want })
	return f.Latest()
}

// awaitTags waits until the mirror has dealt with every tag enrolled so far.
func (f *fixture) awaitTags() {
	f.t.Helper()
	want := need.Must(f.operator.Revisions(f.t.Context())).Tags
	need.Eventually(f.t, "the tags are mirrored", func() bool { return f.TagRevision() == want })
}

// awaitPolls lets the mirror poll a few times, which gives it the chance to do something wrong.
func (f *fixture) awaitPolls() {
	f.t.Helper()
	for range 3 {
		_, err := f.After(f.patiently(), f.Latest())
		need.NoError(f.t, err)
	}
}

// awaitState waits until NotReady gives this reason, or nil.
func (f *fixture) awaitState(want error) {
	f.t.Helper()
	need.Eventually(f.t, fmt.Sprint("NotReady gives ", want), func() bool { return errors.Is(f.NotReady(), want) })
}

func (f *fixture) wantState(want error) {
	f.t.Helper()
	if got := f.NotReady(); !errors.Is(got, want) || f.Ready() != (want == nil) {
		f.t.Errorf("NotReady gives %v, want %v", got, want)
	}
}

// wantAdded checks all that the halves have been given, in order, and how many tags that makes.
func (f *fixture) wantAdded(tags int64, want ...string) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Equal(f.added, want) || f.TagCount() != tags {
		f.t.Errorf("%d tags were added as %q, want %d as %q", f.TagCount(), f.added, tags, want)
	}
}

// wantOwner checks under which tag's number an entry of added was given to its half.
func (f *fixture) wantOwner(entry string, owner storage.NewTag) {
	f.t.Helper()
	want := f.idOf(owner)
	f.mu.Lock()
	defer f.mu.Unlock()
	if got := f.ids[entry]; got != want {
		f.t.Errorf("%s belongs to tag number %d, want %d", entry, got, want)
	}
}

func (f *fixture) logged(snippet string) int { return f.logs.FilterMessageSnippet(snippet).Len() }

func (f *fixture) wantLogged(snippet string, times int) {
	f.t.Helper()
	if got := f.logged(snippet); got != times {
		f.t.Errorf("%q is logged %d times, want %d", snippet, got, times)
	}
}

// tag returns a tag whose EPC is the bytes of its secret.
func tag(transform, secret string) storage.NewTag {
	code := need.Must(epc.Parse(fmt.Sprintf("%X", secret)))
	return storage.NewTag{EPC: code, Transform: transform, Secret: []byte(secret)}
}

// doorKey returns a key for a door. All such keys belong to the same badge.
func doorKey(door uint32, key string) storage.NewTag {
	row := tag("openbouncer", "badge")
	row.Door = door
	row.Secret = []byte(key)
	return row
}

func (f *fixture) enroll(rows ...storage.NewTag) {
	f.t.Helper()
	list := func(yield func(storage.NewTag, error) bool) {
		for i, row := range rows {
			row.Line = int64(i + 1)
			if !yield(row, nil) {
				return
			}
		}
	}
	result := need.Must(f.operator.Import(f.t.Context(), list, storage.ImportOptions{}))
	if result.Added != int64(len(rows)) {
		f.t.Fatalf("the import gives %+v", result)
	}
}

func (f *fixture) idOf(row storage.NewTag) int64 {
	return need.Must(f.operator.Tag(f.t.Context(), row.EPC)).ID
}

// exec changes the database in a way that no store would.
func (f *fixture) exec(format string, args ...any) {
	f.t.Helper()
	statement := fmt.Sprintf(format, args...)
	if f.cfg.URL != "" {
		testdb.Exec(f.t, f.cfg.URL, statement)
		return
	}
	db := need.Must(sql.Open("sqlite", filepath.Join(f.cfg.Dir, "portal.db")+"?_pragma=busy_timeout(30000)"))
	defer db.Close()
	_, err := db.ExecContext(f.t.Context(), statement)
	need.NoError(f.t, err)
}

// hide makes every query of a table fail, until the returned function is called.
func (f *fixture) hide(table string) (restore func()) {
	f.exec(`ALTER TABLE %s RENAME TO hidden`, table)
	return func() { f.exec(`ALTER TABLE hidden RENAME TO %s`, table) }
}

// refuseCommits makes the database answer queries and take no read, until the returned function is called.
func (f *fixture) refuseCommits() (restore func()) {
	if f.cfg.URL != "" {
		f.exec(`ALTER TABLE reads ADD CONSTRAINT refuse CHECK (false) NOT VALID`)
		return func() { f.exec(`ALTER TABLE reads DROP CONSTRAINT refuse`) }
	}
	f.exec(`CREATE TRIGGER refuse BEFORE UPDATE ON counters BEGIN SELECT RAISE(ABORT, 'refused'); END`)
	return func() { f.exec(`DROP TRIGGER refuse`) }
}
