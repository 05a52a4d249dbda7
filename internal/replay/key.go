package replay

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/calllog"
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

// locate reads a request's record. A contract may respell a key, as 007 to 7, and may be edited before the retry.
// So a key that is respelt leaves an alias under its raw spelling.
func (g *Guard) locate(r *Request) (*slot, error) {
	book := g.options.Book
	own := storeKey(r.User, r.Operation, cmp.Or(r.Key, r.RawKey))
	if !r.canRun() || r.RawKey == "" || r.RawKey == r.Key {
		return book.follow(own)
	}
	raw, err := book.read(storeKey(r.User, r.Operation, r.RawKey))
	if err == nil && raw.record == nil {
		err = book.edit(raw, tie{}, func(found *calllog.Record) (*calllog.Record, error) {
			if found != nil {
				return nil, errUnchanged
			}
			alias := calllog.Alias(own.Hash[:])
			alias.Caller = &calllog.Caller{TTLSeconds: g.ttl(r).Seconds()}
			return alias, nil
		})
	}
	switch {
	case err != nil:
		return nil, err
	case raw.record.See != nil && !bytes.Equal(raw.record.See, own.Hash[:]), raw.record.See == nil && r.identity().Matches(raw.record.Identity):
		return book.follow(raw.key)
	}
	return book.follow(own)
}

// maxAliases is reached only if a key's type was edited that often while the key lasted.
const maxAliases = 4

// follow reads a key, or the one that it is an alias of.
func (b *Book) follow(key store.Key) (*slot, error) {
	for range maxAliases {
		at, err := b.read(key)
		if err != nil || at.record == nil || at.record.See == nil {
			return at, err
		}
		copy(key.Hash[:], at.record.See)
	}
	return nil, fmt.Errorf("%w: the key's aliases lead in a circle", ErrUnavailable)
}
