package calllog

import (
	"bytes"
	"encoding/json"
	"fmt"
	"sync"
)

// formatVersion covers the record, and how keys and fingerprints are made. Replicas of two releases share a store during an upgrade.
const formatVersion = 2

// drafts has room in which to write a record, so that the stored form takes only its own length. The memory store keeps that for the key's life.
var drafts = sync.Pool{New: func() any { return new([usualBytes]byte) }}

// Encode gives the stored form.
func (r *Record) Encode() []byte {
	draft := drafts.Get().(*[usualBytes]byte)
	defer drafts.Put(draft)
	if r.fitsVersion1() {
		return bytes.Clone(r.toVersion1().appendJSON(draft[:0]))
	}
	return bytes.Clone(r.appendJSON(draft[:0]))
}

// Decode gives nil for nil.
func Decode(stored []byte) (*Record, error) {
	if stored == nil {
		return nil, nil
	}
	if r := decodeVersion1(stored); r != nil {
		return r, nil
	}
	r := &Record{}
	if json.Unmarshal(stored, r) != nil || r.Version != formatVersion || !r.isSound() {
		return nil, fmt.Errorf("a record is damaged, or has version %d where this release reads up to %d", r.Version, formatVersion)
	}
	return r, nil
}

func (r *Record) isSound() bool {
	for _, s := range r.All() {
		if transitions[s.Status] == nil {
			return false
		}
	}
	return r.State == Open || r.Reply != nil && (r.State == Done || r.State == Failed || r.State == Undone)
}
