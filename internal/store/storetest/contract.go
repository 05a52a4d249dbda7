// Package storetest has the tests that every backend must pass, and their helpers. Only tests import it.
package storetest

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// NewKey is one that no test has used.
func NewKey() store.Key { return store.Replay.Key(rand.Text()) }

// KeepsTheContract runs the tests that every backend must pass. start gives an empty store.
func KeepsTheContract(t *testing.T, start func(*testing.T) store.Backend) {
	t.Run("records", func(t *testing.T) {
		t.Parallel()
		c := Contract{Backend: start(t)}
		t.Run("compare and set", c.compareAndSet)
		t.Run("no update is lost", c.noLostUpdate)
		t.Run("two records change together", c.bothOrNeither)
		t.Run("records expire", c.expiry)
		t.Run("what is due is listed in order", c.listing)
		t.Run("a list of large records is cut short", c.largeListing)
		health, err := c.Health(t.Context())
		Must(t, err)
		Equal(t, health.Bytes > 0, true)
	})
	for name, test := range historyTests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(history{start(t), t})
		})
	}
}

// Contract is a backend in a test.
type Contract struct{ store.Backend }

func orNil(text string) []byte {
	if text == "" {
		return nil
	}
	return []byte(text)
}

// Set gives "ok", or what stood in the way.
func (c Contract) Set(t *testing.T, change store.Change, old, next string) string {
	change.Old, change.New = orNil(old), orNil(next)
	swapped, current, err := c.Swap(t.Context(), change)
	if Equal(t, err, nil); swapped {
		return "ok"
	}
	return "found " + string(current)
}

// Value gives "" for no record.
func (c Contract) Value(t *testing.T, key store.Key) string {
	value, err := c.Get(t.Context(), key)
	Equal(t, err, nil)
	return string(value)
}

func (c Contract) compareAndSet(t *testing.T) {
	change := store.Change{Key: NewKey(), TTL: time.Hour}
	for _, step := range [][4]string{
		{"x", "y", "found ", ""}, {"", "a\x00\xff", "ok", "a\x00\xff"}, {"", "a\x00\xff", "ok", "a\x00\xff"}, {"", "b", "found a\x00\xff", "a\x00\xff"},
		{"a\x00\xff", "c", "ok", "c"}, {"a\x00\xff", "c", "ok", "c"}, {"a", "d", "found c", "c"}, {"a", "", "found c", "c"}, {"c", "", "ok", ""}, {"c", "", "ok", ""},
	} {
		Equal(t, c.Set(t, change, step[0], step[1]), step[2])
		Equal(t, c.Value(t, change.Key), step[3])
	}
}

func (c Contract) noLostUpdate(t *testing.T) {
	change := store.Change{Key: NewKey()}
	var writers sync.WaitGroup
	for writer := range 8 {
		writers.Go(func() {
			for done := 0; done < 10 && !t.Failed(); {
				if old := c.Value(t, change.Key); c.Set(t, change, old, old+strconv.Itoa(writer)) == "ok" {
					done++
				}
			}
		})
	}
	writers.Wait()
	Equal(t, len(c.Value(t, change.Key)), 80)
}

func (c Contract) bothOrNeither(t *testing.T) {
	first, second := NewKey(), store.State.Key(rand.Text())
	both := func(oldFirst, newFirst, oldSecond, newSecond string) string {
		swapped, err := c.SwapAll(t.Context(),
			store.Change{Key: first, Old: orNil(oldFirst), New: orNil(newFirst)},
			store.Change{Key: second, Old: orNil(oldSecond), New: orNil(newSecond), Due: time.UnixMilli(5)})
		listed, _ := c.CountDue(t.Context(), store.State, time.Now())
		return fmt.Sprintf("%v %v %q %q %d", swapped, err, c.Value(t, first), c.Value(t, second), listed)
	}
	Equal(t, both("", "a", "stale", "b"), `false <nil> "" "" 0`)
	Equal(t, both("", "a", "", "b"), `true <nil> "a" "b" 1`)
	Equal(t, both("stale", "c", "b", "d"), `false <nil> "a" "b" 1`)
	Equal(t, both("a", "c", "stale", "d"), `false <nil> "a" "b" 1`)
	Equal(t, both("a", "c", "b", ""), `true <nil> "c" "" 0`)
	Equal(t, both("c", "d", "b", ""), `false <nil> "c" "" 0`)
}

func (c Contract) expiry(t *testing.T) {
	kept, brief := store.Change{Key: NewKey(), TTL: time.Second}, store.Change{Key: NewKey(), TTL: time.Second, Due: time.Now()}
	c.Set(t, kept, "", "a")
	kept.TTL = 0
	Equal(t, c.Set(t, kept, "a", "b"), "ok")
	c.Set(t, brief, "", "a")
	Eventually(t, "the record expires", func() bool { return c.Value(t, brief.Key) == "" })
	count, err := c.CountDue(t.Context(), store.Replay, time.Now())
	Equal(t, fmt.Sprint(count, err), "0 <nil>")
	Equal(t, c.Set(t, brief, "a", "b"), "found ")
	Equal(t, c.Set(t, store.Change{Key: brief.Key}, "", "c"), "ok")
	_, err = c.Sweep(t.Context())
	Equal(t, fmt.Sprint(c.Value(t, kept.Key), c.Value(t, brief.Key), err), "bc<nil>")
}

func (c Contract) listing(t *testing.T) {
	const count = 250 // more than a page of any store, and all in two instants
	base, want := time.UnixMilli(1_000_000), []store.Position(nil)
	for i := range count {
		at := store.Position{Due: base.Add(time.Duration(i%2) * time.Second), Key: NewKey()}
		c.Set(t, store.Change{Key: at.Key, Due: base.Add(time.Hour)}, "", "first")
		c.Set(t, store.Change{Key: at.Key, Due: at.Due}, "first", "listed")
		c.Set(t, store.Change{Key: at.Key, Due: base.Add(-time.Minute)}, "stale", "never written")
		want = append(want, at)
	}
	c.Set(t, store.Change{Key: want[0].Key}, "listed", "no longer due")
	c.Set(t, store.Change{Key: want[1].Key}, "listed", "")
	c.Set(t, store.Change{Key: want[2].Key, Due: base.Add(time.Minute)}, "listed", "later")
	want = slices.SortedFunc(slices.Values(want[3:]), store.Position.Compare)

	var got []store.Position
	for after := store.Beginning(store.Replay); ; after = got[len(got)-1] {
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
	Equal(t, slices.EqualFunc(got, want, func(a, b store.Position) bool { return a.Compare(b) == 0 }), true)
	total, err := c.CountDue(t.Context(), store.Replay, base.Add(2*time.Hour))
	Equal(t, fmt.Sprint(total, err), "248 <nil>")
}

func (c Contract) largeListing(t *testing.T) {
	const size = store.MaxPageBytes * 2 / 5
	for i := range 4 {
		c.Set(t, store.Change{Key: store.Delivery.Key(strconv.Itoa(i)), Due: time.UnixMilli(5)}, "", strings.Repeat("x", size))
	}
	after := store.Beginning(store.Delivery)
	for _, want := range []int{3, 1} {
		page, err := c.Due(t.Context(), after, time.Now(), 100)
		Must(t, err)
		Equal(t, len(page), want)
		after = page[len(page)-1].Position
	}
}
