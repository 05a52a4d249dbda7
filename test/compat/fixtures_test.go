//go:build compat

package compat

import (
	"encoding/json"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// A fixture is a folder with a dump of each store of a site, and with what the release told its callers and its operator.
// The stories say what is in it, and what today's gateway must make of that.

// told is the file told.json. Its maps are by the references and ids that the stories use.
type told struct {
	Version      int                    `json:"version"`
	Written      time.Time              `json:"written"`
	Replies      map[string]string      `json:"replies"`
	Sessions     map[string]string      `json:"sessions"`
	Outcomes     map[string]outcome     `json:"outcomes,omitempty"`
	Reservations map[string]reservation `json:"reservations,omitempty"`
	Timers       map[string]timerEntry  `json:"timers,omitempty"`
	Payments     []payment              `json:"payments,omitempty"`
}

const toldVersion = 1

// story is one kind of thing that a release stores.
type story struct {
	name string
	span
	needsHistory bool
	write        func(*testing.T, *writing)
	check        func(*testing.T, *site)
}

// stories gives those that a site has, in the order in which they are written. They are checked from the last to the first.
func (s *site) stories() []story {
	return slices.DeleteFunc(slices.Concat(refundStories, callStories, reservationStories, stateStories, closingStories), func(one story) bool {
		return !one.has(s.release) || one.needsHistory && !s.layout.hasHistory
	})
}

func fixtureDir(release Release, l layout) string {
	return filepath.Join(Root(), "test/compat/testdata", release.Commit[:7], l.name)
}

// eachFixture runs a parallel subtest for each layout of each release.
func eachFixture(t *testing.T, test func(*testing.T, Release, layout)) {
	EachRelease(t, func(t *testing.T, release Release) {
		t.Parallel()
		for _, l := range layouts {
			if l.has(release) {
				t.Run(l.name, func(t *testing.T) {
					t.Parallel()
					test(t, release, l)
				})
			}
		}
	})
}

// downtime is how long ago a fixture's gateway seems to have stopped, whenever the test runs.
const downtime = time.Minute

// movedTimes are the only times inside values that are moved: the end of a reservation, which lasts a year at most,
// and the time of a timer that has not begun, which is given up a week after that.
var movedTimes = regexp.MustCompile(`("expires":"|"next":\{"at":")([^"]+)`)

// restore loads a fixture into new databases.
func restore(t *testing.T, on *servers, release Release, l layout) (stores []database, _ *told) {
	dir, then := fixtureDir(release, l), &told{}
	Must(t, json.Unmarshal([]byte(ReadFile(t, filepath.Join(dir, "told.json"))), then))
	Equal(t, then.Version, toldVersion)
	later := time.Since(then.Written) - downtime
	for _, name := range slices.Sorted(maps.Keys(l.files())) {
		e := l.files()[name]
		dump := movedTimes.ReplaceAllStringFunc(ReadFile(t, filepath.Join(dir, name+"."+string(e))), func(member string) string {
			parts := movedTimes.FindStringSubmatch(member)
			at, err := time.Parse(time.RFC3339Nano, parts[2])
			Must(t, err)
			return parts[1] + at.Add(later).Format(time.RFC3339Nano)
		})
		store := on.create(t, e)
		store.load(t, dump, later)
		stores = append(stores, store)
	}
	return stores, then
}

func TestEachFixtureOpensWhole(t *testing.T) {
	t.Parallel()
	on := startServers(t)
	eachFixture(t, func(t *testing.T, release Release, l layout) {
		if !l.needsCopy() {
			t.Run("in place", func(t *testing.T) {
				stores, then := restore(t, on, release, l)
				wantWhole(t, newSite(t, release, l), stores[0], then)
			})
		}
		for name, e := range map[string]engine{"copied to SQLite": sqliteEngine, "copied to PostgreSQL": postgresEngine} {
			t.Run(name, func(t *testing.T) {
				stores, then := restore(t, on, release, l)
				target := on.create(t, e)
				copyStores(t, target, stores...)
				wantWhole(t, newSite(t, release, l), target, then)
			})
		}
	})
}

// copyStores also checks that the sources stay as they are.
func copyStores(t *testing.T, target database, sources ...database) {
	t.Helper()
	args := []string{"store", "copy", "--to", target.url()}
	var before []string
	for _, source := range sources {
		args = append(args, "--from", source.url())
		before = append(before, source.dump(t))
	}
	output := Run(t, t.TempDir(), string(today), args...)
	Contains(t, output, "The copy is finished")
	Lacks(t, output, "The counts differ")
	for i, source := range sources {
		if source.dump(t) != before[i] {
			t.Errorf("source %d has changed", i+1)
		}
	}
}

// wantWhole runs the site's project on today's gateway.
func wantWhole(t *testing.T, s *site, store database, then *told) {
	const hundredYears = "36500" // so that the rows are not swept, however old the fixture is
	s.told = then
	s.setup.Applications = storeApp(store.url(), hundredYears)
	if s.release.Number >= release020 {
		s.setup.Files["scripts/Order.lua"] = order("string")
	}
	config := s.setup.Write(t)
	if s.release.Number >= release030 {
		s.cleared = Run(t, "", string(today), "store", "clear-alarm", "--config", config)
	}
	s.g = start(t, today, config)
	for _, one := range slices.Backward(s.stories()) {
		if !t.Run(one.name, func(t *testing.T) { one.check(t, s) }) {
			return
		}
	}
	Eventually(t, "no outcome is left on the list", func() bool { return len(list(t, s.g)) == 0 })
}

// Such a release would neither honour the keys that last as long as their rows, nor keep refunds within their bound.
func TestEarlierReleasesRefuseAMigratedStore(t *testing.T) {
	on := startServers(t)
	eachFixture(t, func(t *testing.T, release Release, l layout) {
		if l.needsCopy() || release.Number > release030 {
			return
		}
		stores, _ := restore(t, on, release, l)
		peer := newScriptedPeer(t)
		config := Setup{
			Files: starterOf(t, release), SoapConfig: users, Diameter: Params{"remote_port": peer.port}, Applications: StoreApp(stores[0].url()),
		}.Write(t)
		now := launch(t, today, config)
		Eventually(t, "the store is open", func() bool { return now.Get(now.AdminURL+"api/outcomes").Status == 200 })
		if release.Number >= release030 {
			// The release's alarm holds in today's gateway too.
			Eventually(t, "the alarm shows", func() bool { return now.Metric(alarm) == 1 })
			now.AwaitLinks(t, 1)
			charge(now, "1", "new").Want(t, 503)
		}
		now.Kill()

		old := launch(t, binaryOf(t, release), config)
		old.Await(t, "set up by a later release")
		old.AwaitLinks(t, 1)
		charge(old, "1", "new").Want(t, 503)
		Equal(t, old.Ready(), false)
		Equal(t, peer.count("new"), 0)
	})
}

// That backup is the only way back.
func TestBackupBeforeAnUpgradeMigratesNothing(t *testing.T) {
	eachFixture(t, func(t *testing.T, release Release, l layout) {
		if l.store != sqliteEngine || l.needsCopy() {
			return
		}
		stores, _ := restore(t, &servers{}, release, l)
		before := stores[0].dump(t)
		backup := sqliteFile(filepath.Join(t.TempDir(), "backup.db"))
		Run(t, "", string(today), "store", "backup", "--config", Setup{Applications: StoreApp(stores[0].url())}.Write(t), string(backup))
		Equal(t, stores[0].dump(t) == before, true)
		saved := backup.dump(t)
		for line := range strings.Lines(before) {
			Contains(t, saved, line)
		}
		Equal(t, backup.run(t, "SELECT * FROM tollbridge_schema"), stores[0].(sqliteFile).run(t, "SELECT * FROM tollbridge_schema"))
	})
}
