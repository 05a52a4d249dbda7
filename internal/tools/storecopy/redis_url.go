package storecopy

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
)

// go-redis writes its own lines to standard error, and offers only a global to stop that. Its errors reach us anyway.
func init() { logging.Disable() }

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

// connectRedis takes the scheme redis or valkey, with "s" for TLS, and "+sentinel" or "+cluster" after it.
func connectRedis(raw, dir string) (redis.UniversalClient, error) {
	address, err := url.Parse(raw)
	if err != nil {
		return nil, errMalformedURL
	}
	scheme, topology, _ := strings.Cut(strings.Replace(address.Scheme, "valkey", "redis", 1), "+")
	if scheme != "redis" && scheme != "rediss" || address.Host == "" {
		return nil, errors.New("expected a URL such as redis://host:6379")
	}
	query := address.Query()
	query.Del("wait_replicas") // it is about writes
	dial, err := takeTLS(scheme, query, dir)
	if err != nil {
		return nil, err
	}
	address.Scheme = scheme
	address.RawQuery = query.Encode()
	switch topology {
	case "":
		return singleClient(address.String(), dial)
	case "sentinel":
		return sentinelClient(address.String(), dial)
	case "cluster":
		return clusterClient(address.String(), dial)
	}
	return nil, fmt.Errorf("%q is neither sentinel nor cluster", topology)
}

// takeTLS removes our own parameters from the query. The dialler is nil without TLS.
func takeTLS(scheme string, query url.Values, dir string) (dialer, error) {
	takePath := func(name string) string {
		path := query.Get(name)
		query.Del(name)
		if path == "" || filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(dir, path)
	}
	files := tlsfile.Files{CA: takePath("ca_file"), Cert: takePath("cert_file"), Key: takePath("key_file")}
	serverName := query.Get("server_name")
	query.Del("server_name")
	if scheme == "redis" {
		if files != (tlsfile.Files{}) {
			return nil, errors.New("certificate files need the scheme rediss")
		}
		return nil, nil
	}
	source, err := tlsfile.Client(files, tlsfile.VerifyAlways, serverName, slog.New(slog.DiscardHandler))
	// go-redis would check every node of a cluster against the first one's name.
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		return (&tls.Dialer{Config: source.Config()}).DialContext(ctx, network, address)
	}, err
}

func singleClient(address string, dial dialer) (redis.UniversalClient, error) {
	options, err := redis.ParseURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer = dial
	return redis.NewClient(options), nil
}

func sentinelClient(address string, dial dialer) (redis.UniversalClient, error) {
	options, err := redis.ParseFailoverURL(address)
	if err != nil {
		return nil, err
	}
	if options.MasterName == "" {
		return nil, errors.New("a Sentinel URL needs ?master_name=NAME")
	}
	options.Dialer = dial
	return redis.NewFailoverClient(options), nil
}

func clusterClient(address string, dial dialer) (redis.UniversalClient, error) {
	options, err := redis.ParseClusterURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer = dial
	// A replica may be behind.
	options.ReadOnly = false
	options.RouteByLatency = false
	options.RouteRandomly = false
	return redis.NewClusterClient(options), nil
}
