package store

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/tollbridge/tollbridge/internal/tlsfile"
)

// go-redis writes its own lines to standard error, and offers only a global to stop that. Its errors reach us anyway.
func init() { logging.Disable() }

type clientMaker func() redis.UniversalClient

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

// The topologies, as a URL's scheme names them after "+".
const (
	single   = ""
	sentinel = "sentinel"
	cluster  = "cluster"
)

// clusterPatience is how old a cluster's map may get, and how long a node may stay silent. go-redis would
// go on using a hung master for a minute after its replica has taken over.
const clusterPatience = time.Second

type redisLocation struct {
	connect      clientMaker
	topology     string
	waitReplicas int
}

// parseRedisURL takes the scheme redis or valkey, with "s" for TLS and a topology after it.
func parseRedisURL(raw, dir string, logger *slog.Logger) (l redisLocation, _ error) {
	address, err := url.Parse(raw)
	if err != nil {
		return l, errMalformedURL
	}
	address.Scheme, l.topology, _ = strings.Cut(strings.Replace(address.Scheme, "valkey", "redis", 1), "+")
	if address.Scheme != "redis" && address.Scheme != "rediss" || address.Host == "" {
		return l, errUnknownURL
	}
	query := address.Query()
	l.waitReplicas, err = takeNumber(query, "wait_replicas", 0)
	if err != nil {
		return l, err
	}
	dial, err := takeTLS(address.Scheme, query, dir, logger)
	if err != nil {
		return l, err
	}
	address.RawQuery = query.Encode()
	switch l.topology {
	case single:
		l.connect, err = singleClient(address.String(), dial)
	case sentinel:
		l.connect, err = sentinelClient(address.String(), dial)
	case cluster:
		l.connect, err = clusterClient(address.String(), dial)
	default:
		err = fmt.Errorf("%q is neither sentinel nor cluster", l.topology)
	}
	return l, err
}

// takeTLS removes our own parameters from the query. The dialler is nil without TLS.
func takeTLS(scheme string, query url.Values, dir string, logger *slog.Logger) (dialer, error) {
	take := func(name string) string {
		defer query.Del(name)
		return resolve(dir, query.Get(name))
	}
	files := tlsfile.Files{CA: take("ca_file"), Cert: take("cert_file"), Key: take("key_file")}
	serverName := query.Get("server_name")
	query.Del("server_name")
	if scheme == "redis" {
		if files != (tlsfile.Files{}) {
			return nil, errors.New("certificate files need the scheme rediss")
		}
		return nil, nil
	}
	source, err := tlsfile.Client(files, tlsfile.VerifyAlways, serverName, logger)
	// go-redis would check every node of a cluster against the first one's name.
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		return (&tls.Dialer{Config: source.Config()}).DialContext(ctx, network, address)
	}, err
}

func singleClient(address string, dial dialer) (clientMaker, error) {
	options, err := redis.ParseURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer = dial
	options.ContextTimeoutEnabled = true
	return func() redis.UniversalClient { return redis.NewClient(options) }, nil
}

func sentinelClient(address string, dial dialer) (clientMaker, error) {
	options, err := redis.ParseFailoverURL(address)
	if err != nil {
		return nil, err
	}
	if options.MasterName == "" {
		return nil, errors.New("a Sentinel URL needs ?master_name=NAME")
	}
	options.Dialer = dial
	options.ContextTimeoutEnabled = true
	return func() redis.UniversalClient { return redis.NewFailoverClient(options) }, nil
}

func clusterClient(address string, dial dialer) (clientMaker, error) {
	options, err := redis.ParseClusterURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer = dial
	options.ContextTimeoutEnabled = true
	options.ClusterStateReloadInterval = clusterPatience
	options.DialTimeout = cmp.Or(options.DialTimeout, clusterPatience)
	options.ReadTimeout = cmp.Or(options.ReadTimeout, clusterPatience)
	return func() redis.UniversalClient { return redis.NewClusterClient(options) }, nil
}
