package calllog

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// formatVersion covers the record, and how keys and fingerprints are made. Replicas of two releases share a store during an upgrade.
const formatVersion = 2

// Encode gives the stored form.
func (r *Record) Encode() []byte {
	if r.fitsVersion1() {
		return marshal(r.toVersion1())
	}
	stamped := *r
	stamped.Version = formatVersion
	return marshal(&stamped)
}

func marshal[T Record | version1](record *T) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // which would double a reply's size
	if err := encoder.Encode(record); err != nil {
		panic(err) // every field can be encoded
	}
	return bytes.TrimSpace(out.Bytes())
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
