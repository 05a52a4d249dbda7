package calllog

import (
	"encoding/json"
	"fmt"
)

// formatVersion covers the record, and how keys and fingerprints are made. Replicas of two releases share a store during an upgrade.
const formatVersion = 2

// Encode gives the stored form.
func (r *Record) Encode() []byte {
	if r.fitsVersion1() {
		return r.toVersion1().appendJSON(make(object, 0, usualBytes/2))
	}
	return r.appendJSON(make(object, 0, usualBytes))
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
