package store

import (
	"context"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// dueSet names a space's sorted set. It shares the records' prefix, so one ACL pattern covers both.
	dueSet = "due"
	// staleAfter is far longer than a write can take, even by another replica's clock.
	staleAfter = time.Minute
)

// newMember is unique to one write, so that removing an earlier member can never unlist a later record.
func newMember(key Key) string { return fmt.Sprintf("%x:%d", key.Hash, time.Now().UnixNano()) }

func parseMember(space Space, member string) (key Key, written time.Time) {
	hash, nanoseconds, _ := strings.Cut(member, ":")
	decoded, _ := hex.DecodeString(hash)
	key.Space = space
	copy(key.Hash[:], decoded)
	n, _ := strconv.ParseInt(nanoseconds, 10, 64)
	return key, time.Unix(0, n)
}

func (r *redisStore) Due(ctx context.Context, after Position, until time.Time, limit int) (all []Listed, _ error) {
	index := after.Key.Space.redisKey(dueSet)
	page := &redis.ZRangeBy{Min: fmt.Sprint(after.Due.UnixMilli()), Max: fmt.Sprint(until.UnixMilli()), Count: int64(max(limit, exactCount))}
	for {
		members, err := r.client().ZRangeByScoreWithScores(ctx, index, page).Result()
		if err != nil {
			return nil, err
		}
		live, removed, err := r.readMembers(ctx, after.Key.Space, members)
		if err != nil {
			return nil, err
		}
		for _, listed := range live {
			if listed.Compare(after) > 0 && len(all) < limit {
				all = append(all, listed)
				after = listed.Position
			}
		}
		if len(all) == limit || int64(len(members)) < page.Count {
			return all, nil
		}
		page.Offset += page.Count - removed
	}
}

// readMembers also removes those whose record has expired, or was left behind by a crash.
func (r *redisStore) readMembers(ctx context.Context, space Space, members []redis.Z) (live []Listed, removed int64, _ error) {
	pipeline := r.client().Pipeline()
	replies := make([]*redis.SliceCmd, len(members))
	for i, z := range members {
		key, _ := parseMember(space, z.Member.(string))
		replies[i] = pipeline.HMGet(ctx, key.redisKey(), "listed", "record")
	}
	if _, err := pipeline.Exec(ctx); err != nil {
		return nil, 0, err
	}
	var stale []any
	for i, z := range members {
		key, written := parseMember(space, z.Member.(string))
		if value, ok := replies[i].Val()[1].(string); ok && replies[i].Val()[0] == z.Member {
			live = append(live, Listed{Position{time.UnixMilli(int64(z.Score)), key}, []byte(value)})
		} else if r.topology != cluster || time.Since(written) > staleAfter {
			stale = append(stale, z.Member)
		}
	}
	if len(stale) == 0 {
		return live, 0, nil
	}
	return live, int64(len(stale)), r.client().ZRem(ctx, space.redisKey(dueSet), stale...).Err()
}

// exactCount is how many records CountDue looks at. Beyond them it may count some that have just expired.
const exactCount = 100

func (r *redisStore) CountDue(ctx context.Context, space Space, until time.Time) (int, error) {
	first, err := r.Due(ctx, Beginning(space), until, exactCount)
	if err != nil || len(first) < exactCount {
		return len(first), err
	}
	count, err := r.client().ZCount(ctx, space.redisKey(dueSet), "-inf", strconv.FormatInt(until.UnixMilli(), 10)).Result()
	return int(count), err
}
