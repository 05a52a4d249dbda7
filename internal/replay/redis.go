package replay

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

// keyPrefix is part of the stored format.
const keyPrefix = "tollbridge:replay:"

// Each key is a hash with the fields "owner" and "record". The scripts touch one key, so they suit a cluster.
const (
	claimScript = `
		local owner = redis.call('HGET', KEYS[1], 'owner')
		if owner == ARGV[1] then return false end
		if owner then return redis.call('HGET', KEYS[1], 'record') or '' end
		redis.call('HSET', KEYS[1], 'owner', ARGV[1], 'record', ARGV[2])
		redis.call('PEXPIRE', KEYS[1], ARGV[3])
		return false`
	updateScript = `
		if redis.call('HGET', KEYS[1], 'owner') ~= ARGV[1] then return 0 end
		if ARGV[2] == '' then return redis.call('DEL', KEYS[1]) end
		redis.call('HSET', KEYS[1], 'record', ARGV[2])
		return redis.call('PEXPIRE', KEYS[1], ARGV[3])`
)

type redisStore struct {
	// client is made on first use, because some kinds start to connect at once and "check" must not.
	client        func() redis.UniversalClient
	used          atomic.Bool
	claim, update *redis.Script
}

// NewRedis returns a store in Redis or Valkey. The URL's scheme is redis, with "s" for TLS and "+sentinel" or
// "+cluster" after it, and file names in it start at dir. Errors never quote it, since it may hold a password.
func NewRedis(url, dir string, logger *slog.Logger) (Store, error) {
	connect, err := parseURL(url, dir, logger)
	if err != nil {
		return nil, err
	}
	r := &redisStore{claim: redis.NewScript(claimScript), update: redis.NewScript(updateScript)}
	r.client = sync.OnceValue(func() redis.UniversalClient {
		r.used.Store(true)
		return connect()
	})
	return r, nil
}

func (r *redisStore) Claim(ctx context.Context, key, owner string, record []byte, ttl time.Duration) ([]byte, error) {
	existing, err := r.claim.Run(ctx, r.client(), []string{keyPrefix + key}, owner, record, ttl.Milliseconds()).Text()
	switch {
	case errors.Is(err, redis.Nil):
		return nil, nil
	case err != nil:
		return nil, err
	}
	return append([]byte{}, existing...), nil
}

func (r *redisStore) Update(ctx context.Context, key, owner string, record []byte, ttl time.Duration) (bool, error) {
	return r.update.Run(ctx, r.client(), []string{keyPrefix + key}, owner, record, ttl.Milliseconds()).Bool()
}

func (r *redisStore) Close() error {
	if !r.used.Load() {
		return nil
	}
	return r.client().Close()
}
