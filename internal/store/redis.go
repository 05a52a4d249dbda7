package store

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

// A record is a hash under "tollbridge:SPACE:HASH". Its field "record" has the value. "listed" has its member in
// the space's sorted set of what is due. Release 0.1.0 takes a key for its own only if "owner" has its secret.
//
// The script takes five arguments for each record: old, new, TTL, member and score. The records' keys come first, and then
// their sorted sets. Those are left out in a cluster, where they live on another node.
const swapScript = `
	local count, unlisted = #ARGV / 5, {}
	for i = 1, count do
		local current, listed = unpack(redis.call('HMGET', KEYS[i], 'record', 'listed'))
		current, unlisted[i] = current or '', listed or ''
		if current ~= ARGV[5 * i - 4] and current ~= ARGV[5 * i - 3] then return {0, current} end
	end
	for i = 1, count do
		local key, index, new, ttl, member, score = KEYS[i], KEYS[count + i], unpack(ARGV, 5 * i - 3, 5 * i)
		if index and member ~= '' then redis.call('ZADD', index, score, member) end
		if new == '' then
			redis.call('DEL', key)
		else
			redis.call('HSET', key, 'owner', '-', 'record', new, 'listed', member)
			if ttl == '0' then redis.call('PERSIST', key) else redis.call('PEXPIRE', key, ttl) end
		end
		if unlisted[i] == member then unlisted[i] = '' end
		if index and unlisted[i] ~= '' then redis.call('ZREM', index, unlisted[i]) end
	end
	return {1, unlisted[1]}`

// replicaWait is how long replicas get to acknowledge a write.
const replicaWait = 750 * time.Millisecond

type redisStore struct {
	// mostReplicas is the most that a master was seen to have.
	mostReplicas atomic.Int64

	redisLocation
	History // nil: the wiring keeps no history in Redis
	// client is made on first use, because some kinds start to connect at once and "check" must not.
	client func() redis.UniversalClient
	used   atomic.Bool
}

func newRedis(url, dir string, logger *slog.Logger) (Backend, error) {
	location, err := parseRedisURL(url, dir, logger)
	if err != nil {
		return nil, err
	}
	r := &redisStore{redisLocation: location}
	r.client = sync.OnceValue(func() redis.UniversalClient {
		r.used.Store(true)
		return location.connect()
	})
	return r, nil
}

func (s Space) redisKey(name string) string {
	if s == Watch {
		// An ACL that was written for replay keys alone must cover these too.
		return Replay.redisKey("watch:" + name)
	}
	return "tollbridge:" + s.String() + ":" + name
}

func (k Key) redisKey() string { return k.Space.redisKey(hex.EncodeToString(k.Hash[:])) }

func (r *redisStore) Get(ctx context.Context, key Key) ([]byte, error) {
	value, err := r.client().HGet(ctx, key.redisKey(), "record").Bytes()
	if errors.Is(err, redis.Nil) {
		return nil, nil
	}
	return value, err
}

func (r *redisStore) Swap(ctx context.Context, c Change) (bool, []byte, error) {
	if r.topology == cluster {
		return r.swapInCluster(ctx, c)
	}
	swapped, current, err := r.swap(ctx, []string{c.Key.redisKey(), c.Key.Space.redisKey(dueSet)}, argumentsOf(c, memberFor(c)))
	if swapped || current == "" {
		return swapped, nil, err
	}
	return false, []byte(current), nil
}

func (r *redisStore) SwapBoth(ctx context.Context, a, b Change) (bool, error) {
	if r.topology == cluster {
		return false, errors.ErrUnsupported
	}
	keys := []string{a.Key.redisKey(), b.Key.redisKey(), a.Key.Space.redisKey(dueSet), b.Key.Space.redisKey(dueSet)}
	swapped, _, err := r.swap(ctx, keys, append(argumentsOf(a, memberFor(a)), argumentsOf(b, memberFor(b))...))
	return swapped, err
}

// swapInCluster lists before the write and unlists after it. That can leave a member too many, but never one too few.
func (r *redisStore) swapInCluster(ctx context.Context, c Change) (bool, []byte, error) {
	index, member := c.Key.Space.redisKey(dueSet), memberFor(c)
	if member != "" {
		if _, err := r.write(ctx, index, "ZADD", index, c.Due.UnixMilli(), member); err != nil {
			return false, nil, err
		}
	}
	swapped, text, err := r.swap(ctx, []string{c.Key.redisKey()}, argumentsOf(c, member))
	if err != nil {
		return false, nil, err
	}
	unlisted := member
	if swapped {
		unlisted = text
	}
	if unlisted != "" {
		r.client().ZRem(ctx, index, unlisted) // if this fails, a listing removes it
	}
	if swapped || text == "" {
		return swapped, nil, nil
	}
	return false, []byte(text), nil
}

// memberFor gives "" for a record that is not to be listed.
func memberFor(c Change) string {
	if c.Due.IsZero() || c.New == nil {
		return ""
	}
	return newMember(c.Key)
}

func argumentsOf(c Change, member string) []any {
	ttl := int64(0)
	if c.TTL > 0 {
		ttl = max(1, c.TTL.Milliseconds())
	}
	return []any{c.Old, c.New, ttl, member, c.Due.UnixMilli()}
}

// countedScript is swapScript as an argument that notices how often it is sent. go-redis sends a command again
// if its reply was lost. By then the first may have been carried out, and another writer may have come after it.
type countedScript struct{ sent atomic.Int32 }

func (s *countedScript) MarshalBinary() ([]byte, error) {
	s.sent.Add(1)
	return []byte(swapScript), nil
}

var errRepeated = errors.New("the reply to a write was lost, and the record has changed since")

// swap gives the member that the first record had if it was changed, and else the value that stood in the way.
func (r *redisStore) swap(ctx context.Context, keys []string, arguments []any) (swapped bool, text string, _ error) {
	script := &countedScript{}
	command := []any{"EVAL", script, len(keys)}
	for _, key := range keys {
		command = append(command, key)
	}
	reply, err := r.write(ctx, keys[0], append(command, arguments...)...)
	if err != nil {
		return false, "", err
	}
	fields, _ := reply.Slice()
	swapped = fields[0] == int64(1)
	if !swapped && script.sent.Load() > 1 {
		return false, "", errRepeated
	}
	return swapped, fields[1].(string), nil
}

// write waits for the replicas if the URL asks for that. WAIT counts only what its own connection wrote, hence the pipeline.
func (r *redisStore) write(ctx context.Context, key string, command ...any) (*redis.Cmd, error) {
	node := r.client()
	if r.waitReplicas == 0 {
		reply := node.Do(ctx, command...)
		return reply, reply.Err()
	}
	all, inCluster := node.(*redis.ClusterClient)
	if inCluster {
		master, err := all.MasterForKey(ctx, key)
		if err != nil {
			return nil, err
		}
		node = master
	}
	pipeline := node.Pipeline()
	reply := pipeline.Do(ctx, command...)
	wait := pipeline.Do(ctx, "WAIT", r.waitReplicas, replicaWait.Milliseconds())
	if _, err := pipeline.Exec(ctx); err != nil {
		if inCluster {
			all.ReloadState(ctx)
		}
		return nil, err
	}
	if acknowledged, _ := wait.Int(); acknowledged < r.waitReplicas {
		return nil, fmt.Errorf("only %d of %d replicas acknowledged the write", acknowledged, r.waitReplicas)
	}
	return reply, nil
}

// Sweep has nothing to do: Redis expires keys by itself.
func (r *redisStore) Sweep(context.Context) (bool, error) { return false, nil }

func (r *redisStore) Close() error {
	if !r.used.Load() {
		return nil
	}
	return r.client().Close()
}
