package peer

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// idleGrace is how long a peer that owes us nothing gets to close after our DPA.
const idleGrace = 500 * time.Millisecond

var (
	errWatchdog     = errors.New("the peer answered no watchdog request")
	errNoFarewell   = errors.New("the peer did not answer the disconnect request")
	errDisconnected = errors.New("disconnected by agreement")
)

// link is one open connection: its send queue, its pending requests and its watchdog.
type link struct {
	*transport
	client   *Client
	endpoint *endpoint
	// The AVPs that address a request over this link. destinationHost may be nil.
	destinationRealm, destinationHost *diam.AVP

	usable atomic.Bool // whether new requests are taken; written under mu
	wake   chan struct{}
	closed chan struct{}

	mu       sync.Mutex
	watchdog watchdog
	pending  map[uint32]*try // by hop-by-hop id, queued or written
	overdue  overdue
	queue    []*try
	queued   int             // bytes in queue
	control  []byte          // base protocol messages and our answers, which go ahead of the queue
	flushed  []chan struct{} // closed once what is in control has been written
	dwr      uint32          // the hop-by-hop id of the last DWR
	// leaving is set by a DPR in either direction, and stayAway by a cause that forbids a prompt redial.
	leaving, stayAway bool
	proven            bool // the link has been OKAY
	cause             error

	unaskedLines lineLimit
}

func newLink(c *Client, e *endpoint, t *transport) *link {
	l := &link{
		transport: t, client: c, endpoint: e,
		wake: make(chan struct{}, 1), closed: make(chan struct{}),
		watchdog: watchdog{twInit: c.options.Watchdog, state: Initial},
		pending:  map[uint32]*try{},
	}
	realm, host := c.options.DestinationRealm, c.options.DestinationHost
	if realm == "" {
		realm = t.remote.realm
	}
	if host == "" && c.options.AddressPeer && !t.remote.relay {
		host = t.remote.host
	}
	l.destinationRealm = octets(avp.DestinationRealm, realm)
	if host != "" {
		l.destinationHost = octets(avp.DestinationHost, host)
	}
	return l
}

// run returns when the link has closed and all its requests are settled.
func (l *link) run(afterFailure bool) {
	// A request must not reach the server after an operator has looked there. Set now, this also holds if the process is killed.
	l.setLinger(discardUnsent)
	l.mu.Lock()
	l.act(l.watchdog.connected(time.Now(), afterFailure))
	l.mu.Unlock()
	var loops sync.WaitGroup
	loops.Go(l.writeLoop)
	loops.Go(l.watchdogLoop)
	l.readLoop()
	loops.Wait()
}

func (l *link) readLoop() {
	for {
		message, err := codec.ReadMessage(l.reader)
		if err != nil {
			l.close(err)
			return
		}
		l.receive(&message)
	}
}

func (l *link) receive(m *codec.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cause != nil {
		return
	}
	isDWA := !m.IsRequest() && m.Header.CommandCode == diam.DeviceWatchdog && m.Header.HopByHopID == l.dwr
	l.act(l.watchdog.received(time.Now(), isDWA))
	switch {
	case isDWA:
	case m.IsRequest():
		l.serve(m)
	case !l.deliver(m):
		l.stray(m)
	}
}

// serve answers a peer's request. The RFC's watchdog would drop those that come in REOPEN,
// but a peer whose own DWRs go unanswered never opens its side.
func (l *link) serve(request *codec.Message) {
	switch request.Header.CommandCode {
	case diam.DeviceWatchdog:
	case diam.DisconnectPeer:
		cause, _ := request.AVPs.Uint32(avp.DisconnectCause)
		l.endpoint.log.Info("diameter peer asks to disconnect", "cause", cause)
		l.stayAway = cause != causeRebooting
		l.leave()
		// The peer closes once it has our answer, and may send what it still owes before that.
		grace := l.client.options.Timeout
		if len(l.pending) == 0 {
			grace = min(grace, idleGrace)
		}
		time.AfterFunc(grace, func() { l.close(errDisconnected) })
	default:
		l.passOn(request)
		return
	}
	l.answer(request, diam.Success, nil)
}

func (l *link) watchdogLoop() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-l.closed:
			return
		case <-timer.C:
		}
		// Traffic moves the expiry without touching the timer, so check that it is still due.
		l.mu.Lock()
		if now := time.Now(); l.cause == nil && !now.Before(l.watchdog.expiry) {
			l.act(l.watchdog.expired(now))
		}
		timer.Reset(time.Until(l.watchdog.expiry))
		l.mu.Unlock()
	}
}

// act carries out the watchdog's decision. The caller holds mu.
func (l *link) act(a action) {
	if l.leaving && a != closeLink {
		return
	}
	switch a {
	case noAction:
	case sendDWR:
		l.hopByHop++
		l.dwr = l.hopByHop
		l.sendControl(l.client.baseRequest(diam.DeviceWatchdog, l.dwr, l.client.originState...))
	case failOver:
		l.endpoint.log.Warn("diameter link is suspect: no watchdog answer")
		l.setUsable(false)
		l.settle(errWatchdog, l.client.options.Retransmit)
	case failBack:
		l.endpoint.log.Info("diameter link is open", "host", l.remote.host, "realm", l.remote.realm)
		l.proven = true
		l.setUsable(true)
	case closeLink:
		l.closeLocked(errWatchdog)
	}
}

func (l *link) setUsable(usable bool) {
	l.usable.Store(usable)
	if usable {
		l.client.wasOpen.Store(true)
	}
	l.client.mu.Lock()
	defer l.client.mu.Unlock()
	l.client.announceChange()
}

// leave stops new requests and hands back those not yet written. The caller holds mu.
func (l *link) leave() {
	l.leaving = true
	l.setUsable(false)
	l.settle(errDisconnected, false)
}

// disconnect sends a DPR, and closes when it is answered or the timeout has passed.
func (l *link) disconnect() {
	x := newExchange(awaited{command: diam.DisconnectPeer})
	wire, err := l.client.baseRequest(diam.DisconnectPeer, 0, unsigned(avp.DisconnectCause, causeRebooting))
	l.mu.Lock()
	send := err == nil && l.cause == nil && !l.leaving
	if send {
		l.leave()
		l.enqueueLocked(x, wire)
	}
	l.mu.Unlock()
	cause := errDisconnected
	if send {
		l.await(x, min(l.client.options.Timeout, maxDisconnectWait))
	}
	if send && x.err != nil {
		cause = errNoFarewell
	}
	l.close(cause)
}

func (l *link) close(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeLocked(cause)
}

func (l *link) closeLocked(cause error) {
	if l.cause != nil {
		return
	}
	l.cause = fmt.Errorf("the link to %s closed: %w", l.endpoint.Address, cause)
	l.watchdog.state = Down
	if errors.Is(cause, errDisconnected) && len(l.pending) == 0 {
		l.setLinger(deliverUnsent)
	}
	l.setUsable(false)
	l.settle(l.cause, true)
	close(l.closed)
	_ = l.socket.Close()
}

// What closing a socket does with the bytes that the kernel still holds.
const (
	discardUnsent = 0
	deliverUnsent = -1
)

func (l *link) setLinger(seconds int) {
	if socket, ok := l.socket.(interface{ SetLinger(int) error }); ok {
		_ = socket.SetLinger(seconds) // it fails only on a socket that is closed
	}
}
