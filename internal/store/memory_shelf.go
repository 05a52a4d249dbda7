package store

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"runtime"
	"sync/atomic"
	"time"
)

// shelf packs records into large blocks, and its index has no pointers. So the garbage collector need not visit
// a day's finished keys at every round, and the heap needs no room to grow in proportion to them.
//
// A block is only ever appended to, so a value that was handed out stays as it is. When half of a block is
// no longer in use, the rest moves to the newest one.
type shelf struct {
	places map[Key]place
	blocks map[int]*block
	newest int
	// origin is what expiry times count from. Through it they follow the monotonic clock.
	origin time.Time
}

type place struct {
	block      int
	start, end uint32 // of the value
	expires    time.Duration
}

// block has records one after the other: a key's space and hash, the value's length, and the value.
type block struct {
	data  []byte
	inUse int
}

const (
	blockBytes      = 64 << 10
	maxShelvedBytes = blockBytes / 8
	headerBytes     = 1 + sha256.Size + 2

	never time.Duration = math.MaxInt64
)

var shelvedBytes atomic.Int64

// ShelvedBytes is the part of the heap that holds memory stores' packed records. It costs the collector next to nothing.
func ShelvedBytes() uint64 { return uint64(shelvedBytes.Load()) }

func newShelf(origin time.Time) *shelf {
	return &shelf{places: map[Key]place{}, blocks: map[int]*block{}, origin: origin}
}

// takes reports whether an entry can be packed.
func (s *shelf) takes(e entry) bool {
	isTimeInReach := e.expires.IsZero() || e.expires.Sub(s.origin).Abs() < never
	return e.listing == nil && len(e.value) <= maxShelvedBytes && isTimeInReach
}

// find gives an entry without a value if there is none.
func (s *shelf) find(key Key) entry {
	if p, found := s.places[key]; found {
		return s.entryAt(p)
	}
	return entry{}
}

func (s *shelf) entryAt(p place) entry {
	e := entry{value: s.blocks[p.block].data[p.start:p.end:p.end]}
	if p.expires != never {
		e.expires = s.origin.Add(p.expires)
	}
	return e
}

// add is for a key that is not on the shelf.
func (s *shelf) add(key Key, e entry) {
	expires := never
	if !e.expires.IsZero() {
		expires = e.expires.Sub(s.origin)
	}
	s.write(key, e.value, expires)
}

func (s *shelf) write(key Key, value []byte, expires time.Duration) {
	size, previous := headerBytes+len(value), s.newest
	b := s.blocks[s.newest]
	if b == nil || len(b.data)+size > blockBytes {
		b = s.startBlock()
	}
	b.data = append(b.data, byte(key.Space))
	b.data = append(b.data, key.Hash[:]...)
	b.data = binary.BigEndian.AppendUint16(b.data, uint16(len(value)))
	b.data = append(b.data, value...)
	b.inUse += size
	s.places[key] = place{block: s.newest, start: uint32(len(b.data) - len(value)), end: uint32(len(b.data)), expires: expires}
	s.tidy(previous)
}

func (s *shelf) startBlock() *block {
	b := &block{data: make([]byte, 0, blockBytes)}
	shelvedBytes.Add(blockBytes)
	runtime.AddCleanup(b, func(size int64) { shelvedBytes.Add(-size) }, blockBytes)
	s.newest++
	s.blocks[s.newest] = b
	return b
}

func (s *shelf) remove(key Key) (e entry, found bool) {
	p, found := s.places[key]
	if !found {
		return e, false
	}
	e = s.entryAt(p)
	delete(s.places, key)
	s.blocks[p.block].inUse -= headerBytes + len(e.value)
	s.tidy(p.block)
	return e, true
}

// tidy gives a block up if it is mostly unused, and nothing is being added to it.
func (s *shelf) tidy(number int) {
	b := s.blocks[number]
	if number == s.newest || b == nil || b.inUse >= blockBytes/2 {
		return
	}
	delete(s.blocks, number)
	for at := 0; at < len(b.data); {
		start := at + headerBytes
		key := Key{Space: Space(b.data[at]), Hash: [sha256.Size]byte(b.data[at+1:])}
		end := start + int(binary.BigEndian.Uint16(b.data[start-2:]))
		if p, found := s.places[key]; found && p.block == number && int(p.start) == start {
			s.write(key, b.data[start:end], p.expires)
		}
		at = end
	}
}

func (s *shelf) clear() {
	clear(s.places)
	clear(s.blocks)
}
