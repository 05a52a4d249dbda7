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
	maxIdle        = 256
	maxHeaderBytes = 64 << 10
	// leastDeliveryTime is what Standard Webhooks gives a receiver.
	leastDeliveryTime = 15 * time.Second
	// maxIgnoredBytes is how much of a delivery's response is read, only so that its connection can be used again.
	maxIgnoredBytes = 64 << 10
)

// Options configure a Client.
type Options struct {
	Name string
	// Address is the host and the port. Path is escaped, and has no slash at its end unless it is the whole.
	Address, Path string
	// TLS is nil for plain HTTP.
	TLS func() *tls.Config
	// Headers go with every request, and no script may set them.
	Headers http.Header
	Timeout time.Duration
	// IdleTimeout must be below the server's own. A request that met its closing of the connection would be in doubt.
	IdleTimeout      time.Duration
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
		DialContext: watching(c.dial), DialTLSContext: watching(c.dialTLS),
		MaxIdleConnsPerHost: maxIdle, IdleConnTimeout: options.IdleTimeout, MaxResponseHeaderBytes: maxHeaderBytes,
	}
	return c
}

// Name is the application's.
func (c *Client) Name() string { return c.options.Name }

// Timeout is how long a request may take.
func (c *Client) Timeout() time.Duration { return c.options.Timeout }

// DeliveryTimeout is how long one try of a delivery may take.
func (c *Client) DeliveryTimeout() time.Duration { return max(c.options.Timeout, leastDeliveryTime) }

// Address is the server's host and port.
func (c *Client) Address() string { return c.options.Address }

// Gate gives out the places of scripts' requests. It may be nil.
func (c *Client) Gate() *overload.Gate { return c.options.Gate }

// Sets reports whether the configuration gives a header.
func (c *Client) Sets(header string) bool { return len(c.options.Headers.Values(header)) > 0 }

// Close ends the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

func watching(dial dialer) dialer {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return watch(conn), nil
	}
}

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
	config.Renegotiation = tls.RenegotiateFreelyAsClient // IIS asks for the client's certificate that way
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
	return c.send(r, min(c.options.Timeout, time.Until(deadline)), c.readContent)
}

// Deliver makes one try of a delivery. Only the status and the headers of its response count.
func (c *Client) Deliver(r Request, id string, now time.Time) (*Response, *Error) {
	return c.send(c.asWebhook(r, id, now), c.DeliveryTimeout(), ignoreContent)
}

// bodyReader gives what is kept of a response's body.
type bodyReader func(io.ReadCloser) ([]byte, error)

func (c *Client) send(r *Request, limit time.Duration, read bodyReader) (*Response, *Error) {
	if c.options.StandIn != nil {
		return c.options.StandIn(r)
	}
	start := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	response, failure := c.exchange(ctx, r, read)
	c.duration.WithLabelValues(c.Name()).Observe(time.Since(start).Seconds())
	if failure != nil {
		c.requests.WithLabelValues(c.Name(), string(failure.Kind)).Inc()
	} else {
		c.requests.WithLabelValues(c.Name(), fmt.Sprintf("%dxx", response.Code/100)).Inc()
	}
	return response, failure
}

func (c *Client) exchange(ctx context.Context, r *Request, read bodyReader) (*Response, *Error) {
	var turn atomic.Pointer[use]
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) { turn.Store(got.Conn.(*connection).begin()) }})
	request, err := c.build(ctx, r)
	if err != nil {
		return nil, &Error{Invalid, err.Error()}
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		if reason := turn.Load().whyUnseen(err); reason != nil {
			return nil, &Error{Unavailable, reason.Error()}
		}
		return nil, c.doubt(ctx, err)
	}
	defer response.Body.Close()
	content, err := read(response.Body)
	if err != nil {
		return nil, c.doubt(ctx, err)
	}
	return &Response{response.StatusCode, response.Header, content}, nil
}

// doubt is for a request that the server may have seen.
func (c *Client) doubt(ctx context.Context, err error) *Error {
	switch {
	case ctx.Err() != nil:
		return &Error{Timeout, c.Name() + " did not answer in time"}
	case errors.Is(err, errTooLarge):
		return &Error{Malformed, err.Error()}
	}
	return &Error{Lost, err.Error()}
}

var errTooLarge = errors.New("the response is larger than max_response_bytes")

func (c *Client) readContent(body io.ReadCloser) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(body, int64(c.options.MaxResponseBytes)+1))
	if len(content) > c.options.MaxResponseBytes {
		return nil, errTooLarge
	}
	return content, err
}

// ignoreContent does not wait long, since the status is known.
func ignoreContent(body io.ReadCloser) ([]byte, error) {
	impatience := time.AfterFunc(time.Second, func() { _ = body.Close() })
	defer impatience.Stop()
	_, _ = io.CopyN(io.Discard, body, maxIgnoredBytes)
	return nil, nil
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
