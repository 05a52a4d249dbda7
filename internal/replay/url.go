package replay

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

	"github.com/tollbridge/tollbridge/internal/tlsfile"
)

// go-redis writes its own lines to standard error, and offers only a global to stop that. Its errors reach us anyway.
func init() { logging.Disable() }

type connector func() redis.UniversalClient

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

func parseURL(raw, dir string, logger *slog.Logger) (connector, error) {
	address, err := url.Parse(raw)
	if err != nil {
		return nil, errors.New("the URL is malformed; percent-encode the special characters in its password")
	}
	scheme, topology, _ := strings.Cut(strings.Replace(address.Scheme, "valkey", "redis", 1), "+")
	if address.Scheme = scheme; scheme != "redis" && scheme != "rediss" || address.Host == "" {
		return nil, errors.New(`expected "memory", or a URL such as redis://host:6379 or rediss://host:6379`)
	}
	dial, err := takeTLS(address, dir, logger)
	if err != nil {
		return nil, err
	}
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
func takeTLS(address *url.URL, dir string, logger *slog.Logger) (dialer, error) {
	query := address.Query()
	take := func(name string) string {
		defer query.Del(name)
		if path := query.Get(name); path == "" || filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(dir, query.Get(name))
	}
	files := tlsfile.Files{CA: take("ca_file"), Cert: take("cert_file"), Key: take("key_file")}
	serverName := query.Get("server_name")
	query.Del("server_name")
	address.RawQuery = query.Encode()
	if address.Scheme == "redis" {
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

func singleClient(address string, dial dialer) (connector, error) {
	options, err := redis.ParseURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer, options.ContextTimeoutEnabled = dial, true
	return func() redis.UniversalClient { return redis.NewClient(options) }, nil
}

func sentinelClient(address string, dial dialer) (connector, error) {
	options, err := redis.ParseFailoverURL(address)
	if err != nil {
		return nil, err
	}
	if options.MasterName == "" {
		return nil, errors.New("a Sentinel URL needs ?master_name=NAME")
	}
	options.Dialer, options.ContextTimeoutEnabled = dial, true
	return func() redis.UniversalClient { return redis.NewFailoverClient(options) }, nil
}

func clusterClient(address string, dial dialer) (connector, error) {
	options, err := redis.ParseClusterURL(address)
	if err != nil {
		return nil, err
	}
	options.Dialer, options.ContextTimeoutEnabled = dial, true
	return func() redis.UniversalClient { return redis.NewClusterClient(options) }, nil
}
