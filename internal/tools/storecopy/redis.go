package storecopy

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// clusterSlots is the same in every Redis Cluster.
const clusterSlots = 16384

// redisServer is a server or a cluster.
type redisServer struct {
	client redis.UniversalClient
	// masters have all keys between them.
	masters []redis.Cmdable
}

func openRedis(ctx context.Context, name string, location store.Location) (*source, error) {
	client, err := connectRedis(location.URL, location.Dir)
	if err != nil {
		return nil, err
	}
	server := &redisServer{client: client}
	if cluster, isCluster := client.(*redis.ClusterClient); isCluster {
		err = server.findMasters(ctx, cluster)
	} else {
		err = server.checkIsWhole(ctx)
	}
	if err == nil {
		err = server.checkIsUsed(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return &source{
		name: name, records: redisTable{server: server}, watch: redisTable{server: server, isWatch: true}, rows: (*transfer.Table[transfer.Row])(nil),
		company: server.company, alarm: server.alarm, close: client.Close,
	}, nil
}

// checkIsWhole refuses a server that would show only a part of the keys, and give no error.
func (r *redisServer) checkIsWhole(ctx context.Context) error {
	info, err := r.client.Info(ctx).Result()
	switch {
	case err != nil:
		return err
	case strings.Contains(info, "cluster_enabled:1"):
		return errors.New("this server is one node of a cluster; write +cluster after the URL's scheme, as in redis+cluster://host:6379")
	case strings.Contains(info, "_mode:sentinel"):
		return errors.New("this server is a Sentinel; write a URL such as redis+sentinel://host:26379?master_name=NAME")
	case strings.Contains(info, "role:slave"):
		return errors.New("this server is a replica, which may be behind; give the URL of its master")
	}
	r.masters = []redis.Cmdable{r.client}
	return nil
}

func (r *redisServer) findMasters(ctx context.Context, cluster *redis.ClusterClient) error {
	ranges, err := cluster.ClusterSlots(ctx).Result() //nolint:staticcheck // Redis 6 has no CLUSTER SHARDS
	if err != nil {
		return err
	}
	served := 0
	for _, slots := range ranges {
		served += slots.End - slots.Start + 1
	}
	if served != clusterSlots {
		return fmt.Errorf("only %d of the cluster's %d slots have a master; repair the cluster first", served, clusterSlots)
	}
	var mu sync.Mutex
	return cluster.ForEachMaster(ctx, func(_ context.Context, master *redis.Client) error {
		mu.Lock()
		defer mu.Unlock()
		r.masters = append(r.masters, master)
		return nil
	})
}

var errFound = errors.New("found")

// checkIsUsed keeps a wrong address or database number from passing for an empty store.
func (r *redisServer) checkIsUsed(ctx context.Context) error {
	err := r.scan(ctx, redisPrefix, func([]store.Key) error { return errFound })
	if err == nil {
		return fmt.Errorf("%w: this Redis database has no record under %s*", transfer.ErrNoStore, redisPrefix)
	} else if errors.Is(err, errFound) {
		return nil
	}
	return err
}

// heartbeatLife is how long release 0.3.0 keeps a heartbeat. The earlier releases write none.
const heartbeatLife = 24 * time.Hour

// company goes by the age of the heartbeats, which are all that expires in the space Watch.
func (r *redisServer) company(ctx context.Context) (transfer.Company, error) {
	watch, err := readWatch(ctx, redisTable{server: r, isWatch: true})
	for _, record := range watch {
		if time.Since(record.Expires.Add(-heartbeatLife)) < longestSilence {
			return transfer.Unsure, err
		}
	}
	return transfer.Alone, err
}

func (r *redisServer) alarm(ctx context.Context) (*store.Alarm, error) {
	watch, err := readWatch(ctx, redisTable{server: r, isWatch: true})
	for _, record := range watch {
		if alarm := record.Alarm(); alarm != nil {
			return alarm, err
		}
	}
	return nil, err
}

// scanCount bounds the memory too: Redis cannot be asked for so many bytes.
const scanCount = 500

// scan gives the keys of the records whose names have a prefix, a few at a time.
func (r *redisServer) scan(ctx context.Context, prefix string, each func([]store.Key) error) error {
	for _, master := range r.masters {
		for cursor, isDone := uint64(0), false; !isDone; isDone = cursor == 0 {
			names, next, err := master.Scan(ctx, cursor, prefix+"*", scanCount).Result()
			if keys := parseRedisKeys(names); len(keys) > 0 {
				err = each(keys)
			}
			if err != nil {
				return err
			}
			cursor = next
		}
	}
	return nil
}
