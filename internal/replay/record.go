// Package replay makes sure that a request with a key is carried out at most once, on any replica,
// and keeps each unknown outcome until it is known.
package replay

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// formatVersion covers the record, and how keys and fingerprints are made. Replicas of two releases share
// a store during an upgrade. So fields may be added, but what an earlier release reads must stay true for it.
const formatVersion = 1

type state string

const (
	// claimed lasts only as long as the script may run. If its owner dies, nothing was sent and the key is free again.
	claimed state = "claimed"
	// sending is written before anything leaves the process. If its owner dies, the key stays blocked.
	sending state = "sending"
	done    state = "done"
)

// Reply is a SOAP response's Body, or a fault.
type Reply struct {
	Body   string `json:"body,omitempty"`
	Code   string `json:"fault_code,omitempty"`
	Reason string `json:"fault_reason,omitempty"`
	Detail string `json:"fault_detail,omitempty"`
	Action string `json:"fault_action,omitempty"`

	// Earlier releases replay without these.
	Headers      string `json:"headers,omitempty"`
	Subcode      string `json:"fault_subcode,omitempty"`
	SubcodeSpace string `json:"fault_subcode_namespace,omitempty"`
}

type record struct {
	Version     int    `json:"version"`
	State       state  `json:"state"`
	Fingerprint string `json:"fingerprint"`
	RequestID   string `json:"request_id"`
	// Deadline is when the owner will have finished, by its own clock.
	Deadline time.Time `json:"deadline"`
	// InDoubt lists the Session-Ids whose outcome is not known.
	InDoubt []string `json:"in_doubt,omitempty"`
	Reply   *Reply   `json:"reply,omitempty"`

	// Release 55844f1 neither writes nor reads the fields below.

	// Sent is the fingerprint of the XML as it was sent.
	Sent string `json:"sent,omitempty"`
	// Exact and Port are as in Request.
	Exact string `json:"exact,omitempty"`
	Port  string `json:"port,omitempty"`
	// See, in an alias, is the hash of the key that has the record.
	See []byte `json:"see,omitempty"`
	// Holder is the secret of the claim that is running, or died running.
	Holder string `json:"holder,omitempty"`
	// Acted says that a request other than those in Sends was answered, so the key can never be free.
	Acted bool `json:"acted,omitempty"`
	// Call and Sends are kept only while a request is out, and once one has been in doubt.
	Call  *call   `json:"call,omitempty"`
	Sends []*send `json:"sends,omitempty"`
}

// call tells an operator whose request it was.
type call struct {
	User       string            `json:"user,omitempty"`
	Operation  string            `json:"operation"`
	Key        string            `json:"key"`
	Arguments  map[string]string `json:"arguments,omitempty"`
	TTLSeconds float64           `json:"ttl_seconds"`
}

// decodeRecord gives nil for nil.
func decodeRecord(encoded []byte) (*record, error) {
	if encoded == nil {
		return nil, nil
	}
	r := &record{}
	if err := json.Unmarshal(encoded, r); err != nil || r.Version != formatVersion || r.State == done && r.Reply == nil {
		return nil, fmt.Errorf("a record is damaged, or has version %d where this release reads %d", r.Version, formatVersion)
	}
	return r, nil
}

// storeKey gives lengths, so that no user can spell another's key.
func storeKey(user, operation, key string) store.Key {
	return store.Key{Space: store.Replay, Hash: sha256.Sum256(fmt.Appendf(nil, "%d:%s%d:%s%s", len(user), user, len(operation), operation, key))}
}

// JoinKey makes one key of several values. It is empty if any of them is.
func JoinKey(values ...string) string {
	if len(values) == 1 {
		return values[0]
	}
	var joined []byte
	for _, value := range values {
		if value == "" {
			return ""
		}
		joined = fmt.Appendf(joined, "%d:%s", len(value), value)
	}
	return string(joined)
}

func (r *record) isRunning() bool {
	return r.State == claimed || (r.Holder != "" || r.State == sending) && time.Now().Before(r.Deadline)
}

// prospect is what a retry of a call that is not running gets.
type prospect int

const (
	storedReply prospect = iota
	stillUnknown
	runsAgain
	resumes
	// knownOnly means that every outcome is known, but the script's reply to them cannot be had.
	knownOnly
)

func (r *record) prospect() prospect {
	current := r.current()
	switch {
	case r.State == done && (r.Reply.Code == "" || len(current) == 0):
		return storedReply // a result stands, even if the script caught an error to give it
	case slices.ContainsFunc(current, func(s *send) bool { return s.known() == nil }), len(r.Sends) == 0 && len(r.InDoubt) > 0:
		return stillUnknown
	}
	acted := slices.DeleteFunc(current, (*send).didNothing)
	switch {
	case r.Acted || slices.ContainsFunc(r.Sends, func(s *send) bool { return s.Conflict }):
	case len(acted) == 0:
		return runsAgain
	case len(acted) == 1 && acted[0].First:
		return resumes
	}
	return knownOnly
}

// current lists the sends that no retry has acted on.
func (r *record) current() []*send {
	return slices.DeleteFunc(slices.Clone(r.Sends), func(s *send) bool { return s.Used })
}

func (r *record) send(id string) *send {
	if at := slices.IndexFunc(r.Sends, func(s *send) bool { return s.ID == id }); at >= 0 {
		return r.Sends[at]
	}
	return nil
}

// due is when the first of the record's open outcomes is listed, or zero.
func (r *record) due() (first time.Time) {
	for _, s := range r.Sends {
		if !s.Closed && (first.IsZero() || s.Due.Before(first)) {
			first = s.Due
		}
	}
	return first
}

// tidy brings the fields up to date that follow from Sends.
func (r *record) tidy() {
	r.InDoubt = nil
	for _, s := range r.current() {
		if s.known() == nil {
			r.InDoubt = append(r.InDoubt, s.SessionID)
		}
	}
	if len(r.Sends) == 0 {
		r.Call = nil
	}
}
