package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/overload"
)

const (
	// idleTimeout is below the 5 s after which common servers close a connection. A request that met that closing would be in doubt.
	idleTimeout    = 4 * time.Second
	maxIdle        = 256
	maxHeaderBytes = 64 << 10
)

// Options configure a Client.
type Options struct {
	Name string
	// Address is the host and the port. Path is escaped, and has no slash at its end unless it is the whole.
	Address, Path string
	// TLS is nil for plain HTTP.
	TLS func() *tls.Config
	// Headers go with every request, and no script may set them.
	Headers          http.Header
	Timeout          time.Duration
	MaxResponseBytes int
	// Signer, if set, signs deliveries.
	Signer *Signer
	// Gate may be nil.
	Gate *overload.Gate

	// Dial and StandIn are nil except in the fault simulation and in handler tests.
	Dial       func(ctx context.Context, address string) (net.Conn, error)
	StandIn    func(*Request) (*Response, *Error)
	Registerer prometheus.Registerer
}

// Client talks to one server.
type Client struct {
	options   Options
	transport *http.Transport
	requests  *prometheus.CounterVec
	duration  *prometheus.HistogramVec
}

// NewClient opens no connection yet.
func NewClient(options Options) *Client {
	c := &Client{
		options:  options,
		requests: metric.Counters(options.Registerer, "tollbridge_http_requests_total", "Requests to HTTP servers.", "app", "outcome"),
		duration: metric.Durations(options.Registerer, "tollbridge_http_request_duration_seconds", "Time until an HTTP server's response.", "app"),
	}
	// A Transport by itself follows no redirect.
	c.transport = &http.Transport{
		DialContext: c.dial, DialTLSContext: c.dialTLS,
		MaxIdleConnsPerHost: maxIdle, IdleConnTimeout: idleTimeout, MaxResponseHeaderBytes: maxHeaderBytes,
	}
	return c
}

// Name is the application's.
func (c *Client) Name() string { return c.options.Name }

// Timeout is how long a request may take.
func (c *Client) Timeout() time.Duration { return c.options.Timeout }

// Gate gives out the places of scripts' requests. It may be nil.
func (c *Client) Gate() *overload.Gate { return c.options.Gate }

// Sets reports whether the configuration gives a header.
func (c *Client) Sets(header string) bool { return len(c.options.Headers.Values(header)) > 0 }

// Close ends the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

func (c *Client) dial(ctx context.Context, _, address string) (net.Conn, error) {
	if c.options.Dial != nil {
		return c.options.Dial(ctx, address)
	}
	return (&net.Dialer{Timeout: c.options.Timeout}).DialContext(ctx, "tcp", address)
}

// dialTLS takes the newest certificates for each connection.
func (c *Client) dialTLS(ctx context.Context, network, address string) (net.Conn, error) {
	plain, err := c.dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(address)
	config := c.options.TLS().Clone()
	config.ServerName = cmp.Or(config.ServerName, host)
	secure := tls.Client(plain, config)
	// The transport lets a dial go on after its request has given up.
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = plain.Close()
		return nil, err
	}
	return secure, nil
}

// Do sends a request once, and waits for the server's timeout or the deadline, whichever comes first.
func (c *Client) Do(r *Request, deadline time.Time) (*Response, *Error) {
	if c.options.StandIn != nil {
		return c.options.StandIn(r)
	}
	start := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), min(c.options.Timeout, deadline.Sub(start)))
	defer cancel()
	response, failure := c.exchange(ctx, r)
	c.duration.WithLabelValues(c.Name()).Observe(time.Since(start).Seconds())
	if failure != nil {
		c.requests.WithLabelValues(c.Name(), string(failure.Kind)).Inc()
	} else {
		c.requests.WithLabelValues(c.Name(), fmt.Sprintf("%dxx", response.Code/100)).Inc()
	}
	return response, failure
}

func (c *Client) exchange(ctx context.Context, r *Request) (*Response, *Error) {
	var hasConnection atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { hasConnection.Store(true) }})
	request, err := c.build(ctx, r)
	if err != nil {
		return nil, &Error{Invalid, err.Error()}
	}
	response, err := c.receive(request)
	switch {
	case err == nil:
		return response, nil
	case !hasConnection.Load():
		return nil, &Error{Unavailable, err.Error()}
	case ctx.Err() != nil:
		return nil, &Error{Timeout, c.Name() + " did not answer in time"}
	case errors.Is(err, errTooLarge):
		return nil, &Error{Malformed, err.Error()}
	}
	return nil, &Error{Lost, err.Error()}
}

var errTooLarge = errors.New("the response is larger than max_response_bytes")

func (c *Client) receive(request *http.Request) (*Response, error) {
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(io.LimitReader(response.Body, int64(c.options.MaxResponseBytes)+1))
	if len(content) > c.options.MaxResponseBytes {
		return nil, errTooLarge
	}
	return &Response{response.StatusCode, response.Header, content}, err
}

func (c *Client) build(ctx context.Context, r *Request) (*http.Request, error) {
	scheme, path := "http", c.options.Path
	if c.options.TLS != nil {
		scheme = "https"
	}
	if r.Path != "" {
		path = strings.TrimSuffix(path, "/") + r.Path
	}
	origin := url.URL{Scheme: scheme, Host: c.options.Address}
	request, err := http.NewRequestWithContext(ctx, r.Method, origin.String()+path, bytes.NewReader(r.Content))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = r.Query
	request.Host = strings.TrimSuffix(request.Host, map[string]string{"http": ":80", "https": ":443"}[scheme])
	request.Header.Set("User-Agent", "Tollbridge")
	maps.Copy(request.Header, r.Headers)
	maps.Copy(request.Header, c.options.Headers)
	forbidRepeats(request)
	return request, nil
}

// forbidRepeats keeps net/http from sending a request again when a reused connection fails.
// It does that for a method that only reads, and for any request with an idempotency key.
func forbidRepeats(request *http.Request) {
	for _, name := range []string{"Idempotency-Key", "X-Idempotency-Key"} {
		if values, isGiven := request.Header[name]; isGiven {
			delete(request.Header, name)
			request.Header[strings.ToLower(name)] = values
		}
	}
	switch request.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions:
		request.Body = io.NopCloser(request.Body)
		request.GetBody = nil
	}
}
