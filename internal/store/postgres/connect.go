package postgres

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// headStart is how long a host has before the next is tried beside it, unless the URL has a connect_timeout.
	headStart = time.Second
	// connectLimit is connecting's own time. It is far above an operation's, because a busy machine is slow to check a password.
	connectLimit = 20 * time.Second
)

// connector makes connections that outlive the operation that asked for them. So a slow start still ends, and serves the next one.
type connector struct {
	url string
	// attempts has room for each connection that is being made, and spare has those that came too late for their operation.
	attempts chan struct{}
	spare    chan driver.Conn
	// goodHost took the last connection, and is tried first.
	goodHost atomic.Pointer[string]

	closing context.Context
	close   context.CancelFunc
}

func newConnector(url string, most int) *connector {
	c := &connector{url: url, attempts: make(chan struct{}, most), spare: make(chan driver.Conn, most)}
	c.goodHost.Store(new(""))
	c.closing, c.close = context.WithCancel(context.Background())
	return c
}

func (c *connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

var errConnecting = errors.New("no host has taken a connection yet")

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) {
	failed := make(chan error, 1)
	for room := c.attempts; ; room = nil {
		if len(c.spare) > 0 {
			room = nil
		}
		select {
		case conn := <-c.spare:
			return conn, nil
		case room <- struct{}{}:
			go c.attempt(failed)
		case err := <-failed:
			return nil, err
		case <-ctx.Done():
			return nil, errors.Join(errConnecting, ctx.Err())
		}
	}
}

func (c *connector) attempt(failed chan<- error) {
	defer func() { <-c.attempts }()
	conn, err := c.connectToAnyHost()
	if err != nil {
		failed <- err
		return
	}
	select {
	case c.spare <- conn:
	default:
		_ = conn.Close()
	}
	if c.closing.Err() != nil {
		c.dropSpares()
	}
}

func (c *connector) dropSpares() {
	for {
		select {
		case conn := <-c.spare:
			_ = conn.Close()
		default:
			return
		}
	}
}

// Close is called by database/sql.
func (c *connector) Close() error {
	c.close()
	c.dropSpares()
	return nil
}

type dialled struct {
	host *pgx.ConnConfig
	conn driver.Conn
	err  error
}

// connectToAnyHost reads the URL anew, and with it the password file and the certificates.
func (c *connector) connectToAnyHost() (driver.Conn, error) {
	config, err := pgx.ParseConfig(c.url)
	if err != nil {
		return nil, withoutURL(err)
	}
	ctx, cancel := context.WithTimeout(c.closing, max(connectLimit, 2*config.ConnectTimeout))
	defer cancel()
	hosts, results := c.hostsOf(config), make(chan dialled)
	untried, failures := hosts, make([]error, len(hosts))
	for pending := 0; pending+len(untried) > 0; {
		if len(untried) > 0 {
			go dial(ctx, untried[0], results)
			untried = untried[1:]
			pending++
		}
		select {
		case <-time.After(cmp.Or(config.ConnectTimeout, headStart)):
			if len(untried) == 0 {
				untried = takeRefusers(hosts, failures)
			}
		case result := <-results:
			if result.err == nil {
				c.goodHost.Store(new(addressOf(result.host)))
				return result.conn, nil
			}
			failures[slices.Index(hosts, result.host)] = result.err
			pending--
		case <-ctx.Done():
			return nil, errors.Join(append(failures, ctx.Err())...)
		}
	}
	return nil, errors.Join(failures...)
}

// takeRefusers gives the hosts to ask again while another stays silent, since one of them may have been promoted.
func takeRefusers(hosts []*pgx.ConnConfig, failures []error) (refusers []*pgx.ConnConfig) {
	for i, host := range hosts {
		if failures[i] != nil {
			refusers = append(refusers, host)
			failures[i] = nil
		}
	}
	return refusers
}

func dial(ctx context.Context, host *pgx.ConnConfig, results chan<- dialled) {
	conn, err := stdlib.GetConnector(*host).Connect(ctx)
	select {
	case results <- dialled{host, conn, err}:
	case <-ctx.Done():
		if err == nil {
			_ = conn.Close()
		}
	}
}

func addressOf(host *pgx.ConnConfig) string {
	return net.JoinHostPort(host.Host, strconv.Itoa(int(host.Port)))
}

// hostsOf gives each host a configuration of its own, with the good one first. pgx lists a host once for each TLS mode that it may try.
func (c *connector) hostsOf(config *pgx.ConnConfig) (hosts []*pgx.ConnConfig) {
	for _, f := range append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...) {
		if last := len(hosts) - 1; last >= 0 && hosts[last].Host == f.Host && hosts[last].Port == f.Port {
			hosts[last].Fallbacks = append(hosts[last].Fallbacks, f)
			continue
		}
		host := config.Copy()
		host.Host = f.Host
		host.Port = f.Port
		host.TLSConfig = f.TLSConfig
		host.Fallbacks = nil
		host.ConnectTimeout = 0
		host.OnNotice = noteWarning
		hosts = append(hosts, host)
	}
	if good := slices.IndexFunc(hosts, func(host *pgx.ConnConfig) bool { return addressOf(host) == *c.goodHost.Load() }); good > 0 {
		hosts[0], hosts[good] = hosts[good], hosts[0]
	}
	return hosts
}

// unreplicated marks a connection whose last commit has not reached the synchronous standby.
const unreplicated = "tollbridge unreplicated"

// noteWarning is for a wait for the standby that was cancelled. The server reports that as a success, with a warning.
func noteWarning(conn *pgconn.PgConn, notice *pgconn.Notice) {
	if notice.Routine == "SyncRepWaitForLSN" {
		conn.CustomData()[unreplicated] = true
	}
}

var errMalformedURL = errors.New("the URL is malformed; percent-encode the special characters in its password")

// takeNumber removes one of our own parameters from a query.
func takeNumber(query url.Values, name string, fallback int) (int, error) {
	if !query.Has(name) {
		return fallback, nil
	}
	defer query.Del(name)
	n, err := strconv.ParseUint(query.Get(name), 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%s must be a whole number", name)
	}
	return int(n), nil
}
