package calls

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// storeKey gives lengths, so that no user can spell another's key.
func storeKey(user, operation, key string) store.Key {
	name := strconv.Itoa(len(user)) + ":" + user + strconv.Itoa(len(operation)) + ":" + operation + key
	return store.Key{Space: store.Replay, Hash: sha256.Sum256([]byte(name))}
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

// located is a request's key, as it was first read.
type located struct {
	*slot
	readAt time.Time
	// spellings are the keys under which the history may have the call's payments.
	spellings []string
	// isUnpaid says that the same reading found neither a record nor a payment.
	isUnpaid bool
}

// locate reads a request's record. A contract may respell a key, as 007 to 7, and may be edited before the retry.
// So a key that is respelt leaves an alias under its raw spelling.
func (g *Guard) locate(r *Request) (*located, error) {
	records, name := g.options.Calls, store.CallName{User: r.User, Operation: r.Operation, Key: cmp.Or(r.Key, r.RawKey)}
	if !r.canRun() || r.RawKey == "" || r.RawKey == r.Key {
		return records.follow(name)
	}
	own := storeKey(r.User, r.Operation, r.Key)
	raw, err := records.read(storeKey(r.User, r.Operation, r.RawKey))
	if err == nil && raw.record == nil {
		err = records.edit(raw, nil, func(found *calllog.Record) (*calllog.Record, error) {
			if found != nil {
				return nil, errUnchanged
			}
			return calllog.Alias(own.Hash[:], &calllog.Caller{Key: r.Key, TTLSeconds: g.keyLife(r).Seconds()}), nil
		})
	}
	if err != nil {
		return nil, err
	}
	if raw.record.See != nil && !bytes.Equal(raw.record.See, own.Hash[:]) || raw.record.See == nil && r.identity().Matches(raw.record.Identity) {
		name.Key = r.RawKey
	}
	at, err := records.follow(name)
	if err != nil {
		return nil, err
	}
	at.spellings = append(at.spellings, r.Key, r.RawKey)
	at.isUnpaid = false
	return at, nil
}

// maxAliases is reached only if a key's type was edited that often while the key lasted.
const maxAliases = 4

// follow reads a call's key, or the one that it is an alias of.
func (b *Records) follow(name store.CallName) (*located, error) {
	at := &located{slot: &slot{key: storeKey(name.User, name.Operation, name.Key)}, readAt: b.now(), spellings: []string{name.Key}}
	stored, hasPaid, err := b.Store.GetCall(at.key, name)
	if err != nil {
		return nil, unavailable(err)
	}
	at.isUnpaid = stored == nil && !hasPaid
	err = at.see(stored)
	for aliases := 1; err == nil && at.record != nil && at.record.See != nil; aliases++ {
		if aliases == maxAliases {
			return nil, fmt.Errorf("%w: the key's aliases lead in a circle", ErrUnavailable)
		}
		if at.record.Caller != nil {
			at.spellings = append(at.spellings, at.record.Caller.Key)
		}
		key := store.Key{Space: store.Replay}
		copy(key.Hash[:], at.record.See)
		at.slot, err = b.read(key)
	}
	return at, err
}
