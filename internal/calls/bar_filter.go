package calls

import (
	"bytes"
	"errors"
	"hash/crc32"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Few subscribers are barred, and a payment must not cost a read to learn that its own is not.
// So one record has a bit for each hash of a number that has ever been barred, and each replica keeps a copy for a moment.
// A new bar sets its bit, and then waits until every older copy is out of date.

const (
	filterVersion = 1
	// filterBits leaves one payment in thirteen with a read of its own when 10,000 numbers have been barred.
	filterBits = 1 << 17
	// A copy is used for so long from the start of its reading. After half of that, one payment reads the next.
	filterLife = time.Second
)

type barFilter struct {
	store     *store.Store
	copy      atomic.Pointer[filterCopy]
	isReading atomic.Bool
}

type filterCopy struct {
	// stored is the version, and then the bits. It is nil if nobody has ever been barred.
	stored []byte
	readAt time.Time
}

func filterKey() store.Key { return store.Bar.Key() }

func placeOf(subscriber string) (index int, bit byte) {
	hash := crc32.ChecksumIEEE([]byte(subscriber)) % filterBits
	return int(1 + hash/8), 1 << (hash % 8)
}

func checkFilter(stored []byte) error {
	if stored != nil && (len(stored) != 1+filterBits/8 || stored[0] != filterVersion) {
		return errors.New("the filter of bars is damaged, or is of a later release")
	}
	return nil
}

// mayHave reports false only for a subscriber who has no bar.
func (f *barFilter) mayHave(subscriber string) (bool, error) {
	known, err := f.current()
	if err != nil {
		return false, err
	}
	index, bit := placeOf(subscriber)
	return known.stored != nil && known.stored[index]&bit != 0, nil
}

func (f *barFilter) current() (*filterCopy, error) {
	known := f.copy.Load()
	if known != nil && time.Since(known.readAt) < filterLife {
		if time.Since(known.readAt) < filterLife/2 || !f.isReading.CompareAndSwap(false, true) {
			return known, nil
		}
		defer f.isReading.Store(false)
	}
	readAt := time.Now()
	stored, err := f.store.Get(filterKey())
	if err = errors.Join(err, checkFilter(stored)); err != nil {
		return nil, err
	}
	known = &filterCopy{stored, readAt}
	f.copy.Store(known)
	return known, nil
}

// add returns once no replica has a copy without the subscriber.
func (f *barFilter) add(subscriber string) error {
	err := f.store.Edit(filterKey(), time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
		if err := checkFilter(stored); err != nil {
			return store.Change{}, err
		}
		next := append(bytes.Clone(stored), make([]byte, 1+filterBits/8-len(stored))...)
		next[0] = filterVersion
		index, bit := placeOf(subscriber)
		next[index] |= bit
		return store.Change{New: next}, nil
	})
	if err == nil {
		time.Sleep(filterLife)
	}
	return err
}
