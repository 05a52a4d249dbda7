package storecopy

import (
	"context"
	"encoding/hex"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// This file has all that is known of the form in which releases 0.1.0 to 0.3.0 kept records in Redis.
//
// A record is a hash under "tollbridge:SPACE:HASH", whose field "record" has the value. If the record has a due time, the field
// "listed" has its member in the sorted set "tollbridge:SPACE:due", and the score is that time. A member is "HASH:NANOSECONDS".
// Release 0.1.0 has no "listed". The field "owner" matters only to a call that is running.
const redisPrefix = "tollbridge:"

var redisSpaces = map[store.Space]string{
	store.Replay: "replay", store.Nonce: "nonce", store.State: "state", store.Timer: "timer", store.Reservation: "reservation",
	store.FailedTimer: "failed_timer", store.Watch: "replay:watch", store.Delivery: "delivery", store.FailedDelivery: "failed_delivery",
}

func redisName(space store.Space, name string) string {
	return redisPrefix + redisSpaces[space] + ":" + name
}

// parseRedisKeys passes over the sorted sets, and over any other program's keys.
func parseRedisKeys(names []string) (keys []store.Key) {
	for _, name := range names {
		start := strings.LastIndexByte(name, ':') + 1
		hash, err := hex.DecodeString(name[start:])
		if err != nil || len(hash) != len(store.Key{}.Hash) {
			continue
		}
		for space := range redisSpaces {
			if name[:start] == redisName(space, "") {
				keys = append(keys, store.Key{Space: space, Hash: [len(store.Key{}.Hash)]byte(hash)})
			}
		}
	}
	return keys
}

// redisTable has either the space Watch, or all others.
type redisTable struct {
	server  *redisServer
	isWatch bool
}

func (t redisTable) Each(ctx context.Context, each func([]transfer.Record) error) error {
	prefix := redisPrefix
	if t.isWatch {
		prefix = redisName(store.Watch, "")
	}
	return t.server.scan(ctx, prefix, func(keys []store.Key) error {
		page, err := t.read(ctx, slices.DeleteFunc(keys, func(key store.Key) bool { return (key.Space == store.Watch) != t.isWatch }))
		if err != nil {
			return err
		}
		return each(page)
	})
}

func (t redisTable) Find(ctx context.Context, like []transfer.Record) (map[string]transfer.Record, error) {
	var keys []store.Key
	for _, r := range like {
		if redisSpaces[r.Key.Space] != "" {
			keys = append(keys, r.Key)
		}
	}
	records, err := t.read(ctx, keys)
	found := make(map[string]transfer.Record, len(records))
	for _, r := range records {
		found[r.ID()] = r
	}
	return found, err
}

// What PTTL gives in place of a time.
const (
	livesForEver = -1
	isGone       = -2
)

// read leaves out the keys that have no record.
func (t redisTable) read(ctx context.Context, keys []store.Key) ([]transfer.Record, error) {
	pipeline := t.server.client.Pipeline()
	fields := make([]*redis.SliceCmd, len(keys))
	lives := make([]*redis.DurationCmd, len(keys))
	for i, key := range keys {
		name := redisName(key.Space, hex.EncodeToString(key.Hash[:]))
		fields[i] = pipeline.HMGet(ctx, name, "record", "listed")
		lives[i] = pipeline.PTTL(ctx, name)
	}
	if _, err := pipeline.Exec(ctx); err != nil {
		return nil, err
	}
	now := time.Now()
	var records []transfer.Record
	var members []string
	for i, key := range keys {
		value, isThere := fields[i].Val()[0].(string)
		if !isThere || lives[i].Val() == isGone {
			continue
		}
		r := transfer.Record{Key: key, Value: []byte(value)}
		if life := lives[i].Val(); life != livesForEver {
			r.Expires = now.Add(life)
		}
		member, hasField := fields[i].Val()[1].(string)
		if !hasField {
			r.Due = dueOfCall(r)
		}
		records = append(records, r)
		members = append(members, member)
	}
	return records, t.readDueTimes(ctx, records, members)
}

// dueOfCall puts the unknown outcomes of release 0.1.0, which had no list, onto the list.
func dueOfCall(r transfer.Record) time.Time {
	if call, _ := calllog.Decode(r.Value); call != nil {
		return call.Due()
	}
	return time.Time{}
}

// readDueTimes takes each record's member, or "".
func (t redisTable) readDueTimes(ctx context.Context, records []transfer.Record, members []string) error {
	pipeline := t.server.client.Pipeline()
	scores := map[int]*redis.FloatCmd{}
	for i, member := range members {
		if member != "" {
			scores[i] = pipeline.ZScore(ctx, redisName(records[i].Key.Space, "due"), member)
		}
	}
	if _, err := pipeline.Exec(ctx); err != nil && !errors.Is(err, redis.Nil) {
		return err
	}
	for i, score := range scores {
		switch milliseconds, err := score.Result(); {
		case err == nil:
			records[i].Due = time.UnixMilli(int64(milliseconds))
		case errors.Is(err, redis.Nil):
			// Redis has lost the set, as by an eviction. Too early is harmless: whoever takes the record reads its times from the value.
			records[i].Due = writtenAt(members[i])
		default:
			return err
		}
	}
	return nil
}

func writtenAt(member string) time.Time {
	_, digits, _ := strings.Cut(member, ":")
	nanoseconds, _ := strconv.ParseInt(digits, 10, 64) // 0 is early enough
	return time.Unix(0, nanoseconds)
}
