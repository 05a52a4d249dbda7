package peer

import (
	"cmp"
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
)

// Client is one Diameter node with links to one or more peers.
type Client struct {
	options   Options
	ids       *identifiers
	metrics   *metrics
	endpoints []*endpoint // best priority first
	turn      atomic.Uint32
	dial      func(ctx context.Context, address string) (net.Conn, error)

	originHost, originRealm *diam.AVP
	originState             []*diam.AVP // one, or none

	serving serving
	wasOpen atomic.Bool
	mu      sync.Mutex
	opened  chan struct{} // closed and replaced whenever a link becomes usable
}

// NewClient makes a client. It connects once Run is called.
func NewClient(options Options) *Client {
	c := &Client{
		options:     options,
		ids:         newIdentifiers(options.OriginHost),
		metrics:     newMetrics(options.Registerer, options.Name),
		originHost:  octets(avp.OriginHost, options.OriginHost),
		originRealm: octets(avp.OriginRealm, options.OriginRealm),
		opened:      make(chan struct{}),
	}
	c.dial = options.Dial
	if c.dial == nil {
		c.dial = c.dialTCP
	}
	if !options.OmitOriginState {
		c.originState = []*diam.AVP{unsigned(avp.OriginStateID, c.ids.started)}
	}
	for _, e := range options.Endpoints {
		c.endpoints = append(c.endpoints, &endpoint{
			Endpoint: e,
			log:      options.Logger.With("app", options.Name, "peer", e.Address),
			up:       c.metrics.up.WithLabelValues(e.Address),
			rest:     rest{gauge: c.metrics.resting.WithLabelValues(e.Address)},
		})
	}
	slices.SortStableFunc(c.endpoints, func(a, b *endpoint) int { return cmp.Compare(a.Priority, b.Priority) })
	return c
}

// Run keeps the links open until ctx ends. It then sends a DPR on each, and returns when all have closed.
func (c *Client) Run(ctx context.Context) {
	var endpoints sync.WaitGroup
	for _, e := range c.endpoints {
		endpoints.Go(func() { e.maintain(ctx, c) })
	}
	endpoints.Wait()
}

// WasOpen reports whether any link has ever been usable.
func (c *Client) WasOpen() bool { return c.wasOpen.Load() }

// Status describes every endpoint.
func (c *Client) Status() []Status {
	statuses := make([]Status, len(c.endpoints))
	for i, e := range c.endpoints {
		statuses[i] = e.status()
	}
	return statuses
}

// NewSessionID returns a Session-Id that no other request, process or replica has.
func (c *Client) NewSessionID() string { return c.ids.session() }

func (c *Client) announceOpen() {
	c.wasOpen.Store(true)
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.opened)
	c.opened = make(chan struct{})
}

func (c *Client) nextOpen() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.opened
}
