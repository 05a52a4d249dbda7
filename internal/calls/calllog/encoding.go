package calllog

import (
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// formatVersion covers the record, and how keys and fingerprints are made.
const formatVersion = 2

// Encode gives the stored form. The same record always gives the same bytes, since a write may be repeated.
func (r *Record) Encode() []byte {
	stored := r.trimmed()
	stored.Version = formatVersion
	text, _ := json.Marshal(&stored, json.Deterministic(true), jsontext.AllowInvalidUTF8(true)) // every field can be encoded
	return text
}

// trimmed leaves a call that has nothing open with its reply. Only if more may be heard of a step does that stay, and with it the caller.
func (r *Record) trimmed() Record {
	if r.State == Open || !r.Due().IsZero() {
		return *r
	}
	finished := Record{State: Done, Identity: r.Identity, Reply: r.Reply, See: r.See}
	for _, s := range r.All() {
		if s.wasInDoubt() {
			kept := *s
			kept.Status = kept.Status.after(relied)
			kept.Reads = nil
			kept.Inconclusive = nil
			finished.Past = append(finished.Past, kept)
		}
	}
	if finished.Past != nil || finished.See != nil {
		finished.Caller = r.Caller
	}
	return finished
}

// Decode gives nil for nil.
func Decode(stored []byte) (*Record, error) {
	if stored == nil {
		return nil, nil
	}
	r := &Record{}
	if json.Unmarshal(stored, r) == nil && r.Version == formatVersion && r.isSound() {
		return r, nil
	}
	if old := decodeVersion1(stored); old != nil {
		return old, nil
	}
	return nil, fmt.Errorf("a record is damaged, or has version %d where this release reads up to %d", r.Version, formatVersion)
}

func (r *Record) isSound() bool {
	for _, s := range r.All() {
		if transitions[s.Status] == nil {
			return false
		}
	}
	return r.State == Open || r.Reply != nil && (r.State == Done || r.State == Failed || r.State == Undone)
}
