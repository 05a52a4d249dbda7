package replay

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"
)

// formatVersion covers the record, the reply inside it, and how keys and fingerprints are made.
// Replicas of two releases share a store during an upgrade, so a later one must go on reading this one.
const formatVersion = 1

type state string

const (
	// claimed lasts only as long as the script may run. If its owner dies, nothing was sent and the key is free again.
	claimed state = "claimed"
	// sending is written before anything leaves the process. If its owner dies, the key stays blocked.
	sending state = "sending"
	done    state = "done"
)

type record struct {
	Version     int    `json:"version"`
	State       state  `json:"state"`
	Fingerprint string `json:"fingerprint"`
	RequestID   string `json:"request_id"`
	// Deadline is when the owner will have finished, by its own clock. It only spares a repeat a useless wait.
	Deadline time.Time `json:"deadline"`
	// InDoubt lists the Session-Ids whose outcome is not known.
	InDoubt []string        `json:"in_doubt,omitempty"`
	Reply   json.RawMessage `json:"reply,omitempty"`
}

func (r *record) encode() []byte {
	encoded, err := json.Marshal(r)
	if err != nil {
		panic(err) // only a Reply that is not JSON can fail
	}
	return encoded
}

func decodeRecord(encoded []byte) (record, error) {
	var r record
	if err := json.Unmarshal(encoded, &r); err != nil || r.Version != formatVersion {
		return r, fmt.Errorf("a record is damaged, or has version %d where this release reads %d", r.Version, formatVersion)
	}
	return r, nil
}

// storeKey gives lengths, so that no user can spell another's key, and hashes, so that a key's size is fixed.
func (r *Request) storeKey() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d:%s%d:%s%s", len(r.User), r.User, len(r.Operation), r.Operation, r.Key))
	return hex.EncodeToString(sum[:])
}
