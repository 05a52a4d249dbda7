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
	options Options
	ids     *identifiers
	metrics *metrics
	table   atomic.Pointer[[]*endpoint] // best priority first; replaced under mu
	turn    atomic.Uint32
	dial    func(ctx context.Context, address string) (net.Conn, error)

	originHost, originRealm *diam.AVP
	originState             []*diam.AVP // one, or none

	serving   serving
	strangers strangers
	wasOpen   atomic.Bool

	// A link takes mu while it holds its own, and never the other way round.
	mu      sync.Mutex
	dials   uint64
	changed chan struct{} // closed and replaced whenever a link or a peer's state changes
}

// NewClient makes a client. It connects once Run is called.
func NewClient(options Options) *Client {
	c := &Client{
		options:     options,
		ids:         newIdentifiers(options.OriginHost),
		metrics:     newMetrics(options.Registerer, options.Name),
		originHost:  octets(avp.OriginHost, options.OriginHost),
		originRealm: octets(avp.OriginRealm, options.OriginRealm),
		changed:     make(chan struct{}),
	}
	c.dial = options.Dial
	if c.dial == nil {
		c.dial = c.dialSystem
	}
	if !options.OmitOriginState {
		c.originState = []*diam.AVP{unsigned(avp.OriginStateID, c.ids.started)}
	}
	var all []*endpoint
	for _, e := range options.Endpoints {
		all = append(all, c.newEndpoint(e, dialled))
	}
	for _, caller := range options.Callers {
		all = append(all, c.newEndpoint(Endpoint{Address: caller.Host, Priority: caller.Priority}, listed))
	}
	c.setEndpoints(all)
	c.showLinks()
	return c
}

func (c *Client) endpoints() []*endpoint { return *c.table.Load() }

func (c *Client) setEndpoints(all []*endpoint) {
	slices.SortStableFunc(all, func(a, b *endpoint) int { return cmp.Compare(a.Priority, b.Priority) })
	c.table.Store(&all)
}

// Run keeps the links to Options.Endpoints open until ctx ends. It then sends a DPR on each, and returns when all have closed.
func (c *Client) Run(ctx context.Context) {
	var endpoints sync.WaitGroup
	for _, e := range c.endpoints() {
		if e.side == dialled {
			endpoints.Go(func() { e.maintain(ctx, c) })
		}
	}
	endpoints.Wait()
}

// WasOpen reports whether any link has ever been usable.
func (c *Client) WasOpen() bool { return c.wasOpen.Load() }

// NewSessionID returns a Session-Id that no other request, process or replica has.
func (c *Client) NewSessionID() string { return c.ids.session() }

// announceChange needs mu.
func (c *Client) announceChange() {
	c.showLinks()
	close(c.changed)
	c.changed = make(chan struct{})
}

func (c *Client) nextChange() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changed
}

// awaitChange gives up mu while it waits.
func (c *Client) awaitChange(ctx context.Context) {
	changed := c.changed
	c.mu.Unlock()
	defer c.mu.Lock()
	select {
	case <-changed:
	case <-ctx.Done():
	}
}
