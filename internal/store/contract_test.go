package store

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func open(t *testing.T, url, dir string) Backend {
	t.Helper()
	backend, err := Location{URL: url, Dir: dir, MemoryBytes: 1 << 20}.Open()
	Must(t, err)
	t.Cleanup(func() { Must(t, backend.Close()) })
	return backend
}

func newKey() Key { return Key{Replay, sha256.Sum256([]byte(rand.Text()))} }

func TestEveryStoreKeepsTheContract(t *testing.T) {
	for name, start := range map[string]func(*testing.T) Backend{
		"memory":               func(t *testing.T) Backend { return open(t, Memory, "") },
		"sqlite":               func(t *testing.T) Backend { return open(t, "sqlite:new folder/#1%.db", t.TempDir()) },
		"postgres":             func(t *testing.T) Backend { return open(t, StartPostgres(t).URL, "") },
		"pgbouncer":            func(t *testing.T) Backend { return open(t, pooled(t), "") },
		"postgres, in batches": func(t *testing.T) Backend { return inCompany{open(t, StartPostgres(t).URL, "").(*postgresStore)} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := contract{start(t)}
			t.Run("compare and set", c.compareAndSet)
			t.Run("no update is lost", c.noLostUpdate)
			t.Run("two records change together", c.bothOrNeither)
			t.Run("records expire", c.expiry)
			t.Run("what is due is listed in order", c.listing)
			health, err := c.Health(t.Context())
			Must(t, err)
			Equal(t, health.Bytes > 0, true)
		})
	}
}

type contract struct{ Backend }

func orNil(text string) []byte {
	if text == "" {
		return nil
	}
	return []byte(text)
}

// swap gives "ok", or what stood in the way.
func (c contract) swap(t *testing.T, change Change, old, next string) string {
	change.Old, change.New = orNil(old), orNil(next)
	swapped, current, err := c.Swap(t.Context(), change)
	if Equal(t, err, nil); swapped {
		return "ok"
	}
	return "found " + string(current)
}

func (c contract) get(t *testing.T, key Key) string {
	value, err := c.Get(t.Context(), key)
	Equal(t, err, nil)
	return string(value)
}

func (c contract) compareAndSet(t *testing.T) {
	change := Change{Key: newKey(), TTL: time.Hour}
	for _, step := range [][4]string{
		{"x", "y", "found ", ""}, {"", "a\x00\xff", "ok", "a\x00\xff"}, {"", "a\x00\xff", "ok", "a\x00\xff"}, {"", "b", "found a\x00\xff", "a\x00\xff"},
		{"a\x00\xff", "c", "ok", "c"}, {"a\x00\xff", "c", "ok", "c"}, {"a", "d", "found c", "c"}, {"a", "", "found c", "c"}, {"c", "", "ok", ""}, {"c", "", "ok", ""},
	} {
		Equal(t, c.swap(t, change, step[0], step[1]), step[2])
		Equal(t, c.get(t, change.Key), step[3])
	}
}

func (c contract) noLostUpdate(t *testing.T) {
	change := Change{Key: newKey()}
	var writers sync.WaitGroup
	for writer := range 8 {
		writers.Go(func() {
			for done := 0; done < 10 && !t.Failed(); {
				if old := c.get(t, change.Key); c.swap(t, change, old, old+strconv.Itoa(writer)) == "ok" {
					done++
				}
			}
		})
	}
	writers.Wait()
	Equal(t, len(c.get(t, change.Key)), 80)
}

func (c contract) bothOrNeither(t *testing.T) {
	first, second := newKey(), State.Key(rand.Text())
	both := func(oldFirst, newFirst, oldSecond, newSecond string) string {
		swapped, err := c.SwapAll(t.Context(),
			Change{Key: first, Old: orNil(oldFirst), New: orNil(newFirst)},
			Change{Key: second, Old: orNil(oldSecond), New: orNil(newSecond), Due: time.UnixMilli(5)})
		listed, _ := c.CountDue(t.Context(), State, time.Now())
		return fmt.Sprintf("%v %v %q %q %d", swapped, err, c.get(t, first), c.get(t, second), listed)
	}
	Equal(t, both("", "a", "stale", "b"), `false <nil> "" "" 0`)
	Equal(t, both("", "a", "", "b"), `true <nil> "a" "b" 1`)
	Equal(t, both("stale", "c", "b", "d"), `false <nil> "a" "b" 1`)
	Equal(t, both("a", "c", "stale", "d"), `false <nil> "a" "b" 1`)
	Equal(t, both("a", "c", "b", ""), `true <nil> "c" "" 0`)
}

func (c contract) expiry(t *testing.T) {
	kept, brief := Change{Key: newKey(), TTL: time.Second}, Change{Key: newKey(), TTL: time.Second, Due: time.Now()}
	c.swap(t, kept, "", "a")
	kept.TTL = 0
	Equal(t, c.swap(t, kept, "a", "b"), "ok")
	c.swap(t, brief, "", "a")
	Eventually(t, "the record expires", func() bool { return c.get(t, brief.Key) == "" })
	count, err := c.CountDue(t.Context(), Replay, time.Now())
	Equal(t, fmt.Sprint(count, err), "0 <nil>")
	Equal(t, c.swap(t, brief, "a", "b"), "found ")
	Equal(t, c.swap(t, Change{Key: brief.Key}, "", "c"), "ok")
	_, err = c.Sweep(t.Context())
	Equal(t, fmt.Sprint(c.get(t, kept.Key), c.get(t, brief.Key), err), "bc<nil>")
}

func (c contract) listing(t *testing.T) {
	const count = 250 // more than a page of any store, and all in two instants
	base, want := time.UnixMilli(1_000_000), []Position(nil)
	for i := range count {
		at := Position{base.Add(time.Duration(i%2) * time.Second), newKey()}
		c.swap(t, Change{Key: at.Key, Due: base.Add(time.Hour)}, "", "first")
		c.swap(t, Change{Key: at.Key, Due: at.Due}, "first", "listed")
		c.swap(t, Change{Key: at.Key, Due: base.Add(-time.Minute)}, "stale", "never written")
		want = append(want, at)
	}
	c.swap(t, Change{Key: want[0].Key}, "listed", "no longer due")
	c.swap(t, Change{Key: want[1].Key}, "listed", "")
	c.swap(t, Change{Key: want[2].Key, Due: base.Add(time.Minute)}, "listed", "later")
	want = slices.SortedFunc(slices.Values(want[3:]), Position.Compare)

	var got []Position
	for after := Beginning(Replay); ; after = got[len(got)-1] {
		page, err := c.Due(t.Context(), after, base.Add(time.Second), 60)
		Must(t, err)
		for _, listed := range page {
			got = append(got, listed.Position)
			Equal(t, string(listed.Value), "listed")
		}
		if len(page) < 60 {
			break
		}
	}
	Equal(t, slices.EqualFunc(got, want, func(a, b Position) bool { return a.Compare(b) == 0 }), true)
	total, err := c.CountDue(t.Context(), Replay, base.Add(2*time.Hour))
	Equal(t, fmt.Sprint(total, err), "248 <nil>")
}

func TestBadURLsAreNamedWithoutTheirPassword(t *testing.T) {
	for url, want := range map[string]string{
		"memcached://:hunter2@h":                           `expected "memory"`,
		"postgres://u:hunter2%@h/d":                        "percent-encode",
		"postgres://u:hunter2@h/d?sslmode=odd":             "sslmode is invalid",
		"postgres://h/d?password=hunter2&pool_max_conns=x": "pool_max_conns",
		"sqlite:":            "a file's path",
		"sqlite://data/x.db": "a file's path",
		"Memory":             `expected "memory"`,
	} {
		_, err := Location{URL: url, Dir: t.TempDir()}.Open()
		Contains(t, fmt.Sprint(err), want)
		Lacks(t, fmt.Sprint(err), "hunter2")
	}
}
