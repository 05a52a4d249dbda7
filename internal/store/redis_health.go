package store

import (
	"context"
	"fmt"
	"strconv"
	"sync"

	"github.com/redis/go-redis/v9"
)

func (r *redisStore) Health(ctx context.Context) (Health, error) {
	health := Health{Risks: map[Risk]string{}}
	var mu sync.Mutex
	inspect := func(ctx context.Context, master *redis.Client) error {
		// INFO is used because managed services often forbid CONFIG.
		info, err := master.InfoMap(ctx).Result()
		if redis.HasErrorPrefix(err, "NOPERM") || redis.HasErrorPrefix(err, "unknown command") {
			return master.Exists(ctx, Replay.redisKey(dueSet)).Err()
		}
		mu.Lock()
		defer mu.Unlock()
		if err == nil {
			r.judge(&health, info)
		}
		return err
	}
	var err error
	switch client := r.client().(type) {
	case *redis.ClusterClient:
		err = client.ForEachMaster(ctx, inspect)
	case *redis.Client:
		err = inspect(ctx, client)
	}
	return health, err
}

func (r *redisStore) judge(health *Health, info map[string]map[string]string) {
	used, _ := strconv.ParseInt(info["Memory"]["used_memory"], 10, 64)
	health.Bytes += used
	if policy := info["Memory"]["maxmemory_policy"]; policy != "" && policy != "noeviction" {
		health.Risks[Eviction] = "with maxmemory-policy " + policy + " Redis evicts keys when it is full; set it to noeviction"
	}
	// Any replica may be promoted, so all of them must acknowledge.
	replicas, _ := strconv.Atoi(info["Replication"]["connected_slaves"])
	if r.topology == sentinel {
		replicas = max(replicas, 1)
	}
	// One that has died falls further behind, and may still be promoted.
	replicas = max(replicas, int(r.mostReplicas.Load()))
	r.mostReplicas.Store(int64(replicas))
	if replicas > r.waitReplicas {
		health.Risks[Unacknowledged] = fmt.Sprintf("a failover loses the writes that replicas have not acknowledged; add wait_replicas=%d to the URL", replicas)
	}
}
