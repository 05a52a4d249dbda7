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
// the space's sorted set of what is due. Release 55844f1 takes a key for its own only if "owner" has its secret.
//
// KEYS[2], the sorted set, is left out in a cluster, where it lives on another node.
const swapScript = `
	local current, listed = unpack(redis.call('HMGET', KEYS[1], 'record', 'listed'))
	current = current or ''
	if current ~= ARGV[1] and current ~= ARGV[2] then return {0, current} end
	if KEYS[2] and ARGV[4] ~= '' then redis.call('ZADD', KEYS[2], ARGV[5], ARGV[4]) end
	if ARGV[2] == '' then
		redis.call('DEL', KEYS[1])
	else
		redis.call('HSET', KEYS[1], 'owner', '-', 'record', ARGV[2], 'listed', ARGV[4])
		if ARGV[3] == '0' then redis.call('PERSIST', KEYS[1]) else redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
	end
	if not listed or listed == ARGV[4] then listed = '' end
	if KEYS[2] and listed ~= '' then redis.call('ZREM', KEYS[2], listed) end
	return {1, listed}`

// replicaWait is how long replicas get to acknowledge a write.
const replicaWait = 750 * time.Millisecond

type redisStore struct {
	redisLocation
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

func (s Space) redisKey(name string) string { return "tollbridge:" + s.String() + ":" + name }

func (k Key) redisKey() string { return k.Space.redisKey(hex.EncodeToString(k.Hash[:])) }

func (r *redisStore) Get(ctx context.Context, key Key) ([]byte, error) {
	value, err := r.client().HGet(ctx, key.redisKey(), "record").Bytes()
	if errors.Is(err, redis.Nil) {
		return nil, nil
	}
	return value, err
}

func (r *redisStore) Swap(ctx context.Context, c Change) (bool, []byte, error) {
	key, index, member, ttl := c.Key.redisKey(), c.Key.Space.redisKey(dueSet), "", int64(0)
	if c.TTL > 0 {
		ttl = max(1, c.TTL.Milliseconds())
	}
	if !c.Due.IsZero() && c.New != nil {
		member = newMember(c.Key)
	}
	command := []any{"EVAL", swapScript, 2, key, index}
	if r.topology == cluster {
		// Listing before the write and unlisting after it can leave a member too many, but never one too few.
		if command = []any{"EVAL", swapScript, 1, key}; member != "" {
			if _, err := r.write(ctx, index, c.Provisional, "ZADD", index, c.Due.UnixMilli(), member); err != nil {
				return false, nil, err
			}
		}
	}
	reply, err := r.write(ctx, key, c.Provisional, append(command, c.Old, c.New, ttl, member, c.Due.UnixMilli())...)
	if err != nil {
		return false, nil, err
	}
	fields, _ := reply.Slice()
	swapped, text := fields[0] == int64(1), fields[1].(string)
	if swapped {
		member = text
	}
	if r.topology == cluster && member != "" {
		r.client().ZRem(ctx, index, member) // if this fails, a listing removes it
	}
	if swapped || text == "" {
		return swapped, nil, nil
	}
	return false, []byte(text), nil
}

// write waits for the replicas if the URL asks for that. WAIT counts only what its own connection wrote, hence the pipeline.
func (r *redisStore) write(ctx context.Context, key string, provisional bool, command ...any) (*redis.Cmd, error) {
	node := r.client()
	if r.waitReplicas == 0 || provisional {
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
	reply, wait := pipeline.Do(ctx, command...), pipeline.Do(ctx, "WAIT", r.waitReplicas, replicaWait.Milliseconds())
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
