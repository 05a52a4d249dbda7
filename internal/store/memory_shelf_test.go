package store

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestShelfKeepsWhatAMapKeepsInAtMostTwiceTheRoom(t *testing.T) {
	random, origin := rand.New(rand.NewPCG(1, 2)), time.Now()
	s, model := newShelf(origin), map[Key]entry{}
	isSame := func(a, b entry) bool {
		return a.value != nil && bytes.Equal(a.value, b.value) && a.expires.Equal(b.expires)
	}
	var handedOut, asItWas [][]byte
	for round := range Rounds(100_000) {
		// A few keys change all the time, and the others seldom.
		key := Key{Space: Space(1 + random.IntN(2)), Hash: [32]byte{31: byte(random.IntN(1 << random.IntN(9)))}}
		got, found := s.remove(key)
		want, isThere := model[key]
		Equal(t, found == isThere && (!found || isSame(got, want)), true)
		delete(model, key)
		if random.IntN(4) > 0 {
			e := entry{value: bytes.Repeat([]byte{byte(round)}, random.IntN(1+maxShelvedBytes>>random.IntN(14)))}
			if random.IntN(2) == 0 {
				e.expires = origin.Add(time.Duration(random.IntN(3) - 1))
			}
			s.add(key, e)
			model[key] = e
		}
		if round%100 > 0 {
			continue
		}
		handedOut, asItWas = append(handedOut, got.value), append(asItWas, bytes.Clone(got.value))
		shelved, needed := map[Key]entry{}, 0
		for key := range s.places {
			shelved[key] = s.find(key)
			needed += headerBytes + len(shelved[key].value)
			_ = append(shelved[key].value, "must not reach the next record"...)
		}
		Equal(t, maps.EqualFunc(shelved, model, isSame), true)
		Equal(t, (len(s.blocks)-1)*blockBytes <= 2*needed, true)
	}
	for i := range handedOut {
		Equal(t, bytes.Equal(handedOut[i], asItWas[i]), true)
	}
	Equal(t, s.newest > 10*len(s.blocks), true)
	Eventually(t, "the blocks that were given up no longer count", func() bool {
		runtime.GC()
		return ShelvedBytes() < uint64(s.newest*blockBytes/2)
	})
	Equal(t, ShelvedBytes() >= uint64(len(s.blocks)*blockBytes), true)
}

func TestShelfRefusesWhatItCannotHoldExactly(t *testing.T) {
	now := time.Now()
	s := newShelf(now)
	Equal(t, s.takes(entry{value: make([]byte, maxShelvedBytes), expires: now.AddDate(200, 0, 0)}), true)
	for _, e := range []entry{
		{value: make([]byte, maxShelvedBytes+1)}, {listing: &listing{}}, {expires: now.AddDate(300, 0, 0)}, {expires: now.AddDate(-300, 0, 0)},
	} {
		Equal(t, s.takes(e), false)
	}
}

func TestSweepOfTheMemoryStoreKeepsTheRecordsThatItMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, lasting := newMemory(1<<30, nil), map[Key]string{}
		for i := range 5 * sweepStride {
			change := Change{Key: newKey(), New: fmt.Appendf(nil, "%500d", i), TTL: time.Second}
			if i%7 == 0 {
				change.TTL = time.Hour
				lasting[change.Key] = string(change.New)
			}
			_, _, err := m.Swap(t.Context(), change)
			Must(t, err)
		}
		before := len(m.shelf.blocks)
		time.Sleep(time.Minute)
		_, err := m.Sweep(t.Context())
		Must(t, err)
		left := map[Key]string{}
		for key, e := range m.all {
			left[key] = string(e.value)
		}
		Equal(t, maps.Equal(left, lasting), true)
		Equal(t, m.bytes, len(lasting)*(entryOverhead+500))
		Equal(t, len(m.shelf.blocks) < before/3, true)
	})
}
