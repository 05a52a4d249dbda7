package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
)

const (
	// maxStrangers is how many connections may owe their CER at once.
	maxStrangers = 64
	// electionLost is the Result-Code for a second connection (RFC 6733, section 7.1.4).
	electionLost = 4003
	// noInbandSecurity is the only Inband-Security-Id that we take: TLS starts before the CER.
	noInbandSecurity = 0
)

// refusal is why a connection was turned away.
type refusal struct {
	reason string // the metric's label
	result uint32 // 0 if there is no CER to answer
	detail string
	// missing is the code of an AVP that the CER lacks.
	missing uint32
}

func refuse(reason string, result uint32, format string, args ...any) *refusal {
	return &refusal{reason: reason, result: result, detail: fmt.Sprintf(format, args...)}
}

// strangers are the connections that have not been admitted or refused yet, oldest first.
type strangers struct {
	mu      sync.Mutex
	sockets []net.Conn
	lines   lineLimit
}

// add closes the oldest when they are too many. A real peer sends its CER at once, so idle connections cannot keep it out.
func (s *strangers) add(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.sockets) == maxStrangers {
		_ = s.sockets[0].Close()
		s.sockets = slices.Delete(s.sockets, 0, 1)
	}
	s.sockets = append(s.sockets, socket)
}

func (s *strangers) remove(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sockets = slices.DeleteFunc(s.sockets, func(other net.Conn) bool { return other == socket })
}

func (s *strangers) mayLog() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lines.allows()
}

// Accept takes the connections of Options.Callers until ctx ends. It then closes the listener, sends a DPR on each link, and returns when all have closed.
func (c *Client) Accept(ctx context.Context, listener net.Listener) {
	var connections sync.WaitGroup
	defer connections.Wait()
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for ctx.Err() == nil {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			c.strangers.add(socket)
			connections.Go(func() { c.respond(ctx, socket) })
		case errors.Is(err, net.ErrClosed), ctx.Err() != nil:
			return
		default:
			c.options.Logger.Warn("cannot accept a diameter connection", "app", c.options.Name, "error", err)
			sleep(ctx, stableAfter)
		}
	}
}

// respond takes the responder's way through RFC 6733, section 5.6, and serves the link to its end.
func (c *Client) respond(ctx context.Context, socket net.Conn) {
	t := newTransport(socket)
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	e, outcome, refused := c.greet(ctx, t)
	stop()
	c.strangers.remove(socket)
	if e != nil {
		defer c.setState(e, stateClosed)
	}
	if refused != nil {
		c.report(ctx, t, refused)
		_ = socket.Close()
		return
	}
	e.serve(ctx, newLink(c, e, t), outcome == onTrial)
}

// greet reads the CER and answers it. It gives an endpoint if that has become R-Open.
func (c *Client) greet(ctx context.Context, t *transport) (e *endpoint, outcome admission, refused *refusal) {
	cer, refused := c.readCER(t)
	if refused != nil {
		return nil, rejected, refused
	}
	caller, refused := c.processCER(t, cer)
	if refused == nil {
		e, outcome = c.admit(ctx, caller, t)
		refused = outcome.refusal()
	}
	err := c.sendCEA(t, cer, refused)
	if err != nil && refused == nil {
		refused = refuse("closed", 0, "cannot send the capabilities answer: %v", err)
	}
	return e, outcome, refused
}

func (a admission) refusal() *refusal {
	switch a {
	case rejected:
		return refuse("second_link", electionLost, "a link to this peer is open already")
	case noRoom:
		return refuse("too_many_peers", diam.TooBusy, "%d peers are connected under a pattern", maxMatched)
	}
	return nil
}

func (c *Client) readCER(t *transport) (*codec.Message, *refusal) {
	_ = t.socket.SetDeadline(time.Now().Add(c.options.Timeout)) // a closed socket fails the read too
	if c.options.ServerTLS != nil {
		secured := tls.Server(t.socket, c.options.ServerTLS())
		t.conn = secured
		if err := secured.Handshake(); err != nil {
			return nil, refuse("tls", 0, "%v", err)
		}
	}
	cer, err := t.readFirst()
	switch {
	case err != nil:
		return nil, refuse("no_cer", 0, "no capabilities request: %v", err)
	case !cer.IsRequest() || cer.Header.CommandCode != diam.CapabilitiesExchange:
		return nil, refuse("no_cer", 0, "expected a capabilities request, got command %d", cer.Header.CommandCode)
	}
	return &cer, nil
}

// processCER sets the transport's remote, and finds out whether that peer may connect.
func (c *Client) processCER(t *transport, cer *codec.Message) (*Caller, *refusal) {
	t.remote = remoteOf(cer)
	for _, code := range []uint32{avp.OriginHost, avp.OriginRealm} {
		if len(cer.AVPs.Find(code)) == 0 {
			return nil, &refusal{reason: "bad_cer", result: diam.MissingAVP, detail: "it lacks Origin-Host or Origin-Realm", missing: code}
		}
	}
	caller := c.options.callerFor(t.remote.host)
	switch {
	case caller == nil:
		return nil, refuse("unknown_peer", diam.UnknownPeer, "this Origin-Host is not among the peers")
	case !caller.mayComeFrom(ipOf(t.socket.RemoteAddr())):
		return nil, refuse("wrong_address", diam.UnknownPeer, "this peer may not connect from this address")
	case !caller.mayServe(t.remote.realm):
		return nil, refuse("wrong_realm", diam.UnknownPeer, "this peer must give the Origin-Realm %s, and gave %.200q", caller.Realm, t.remote.realm)
	case !t.isCertified():
		return nil, refuse("wrong_certificate", diam.UnknownPeer, "the certificate does not name this Origin-Host")
	case c.options.ServerTLS == nil && needsInbandSecurity(cer.AVPs):
		return nil, refuse("bad_cer", diam.NoCommonSecurity, "it asks for TLS after the capabilities exchange")
	}
	if err := c.checkApplications(t.remote); err != nil {
		return nil, refuse("no_common_application", diam.NoCommonApplication, "%v", err)
	}
	return caller, nil
}

// isCertified holds for every connection without TLS.
func (t *transport) isCertified() bool {
	secured, isTLS := t.conn.(*tls.Conn)
	if !isTLS {
		return true
	}
	chains := secured.ConnectionState().VerifiedChains
	return len(chains) > 0 && chains[0][0].VerifyHostname(t.remote.host) == nil
}

func needsInbandSecurity(cer codec.AVPs) (needs bool) {
	for a := range cer.All() {
		if a.Code != avp.InbandSecurityID || a.Vendor != 0 {
			continue
		}
		id, _ := codec.Unsigned32.Decode(a.Data)
		if id.Number == noInbandSecurity {
			return false
		}
		needs = true
	}
	return needs
}

func (c *Client) sendCEA(t *transport, cer *codec.Message, refused *refusal) error {
	result, avps := uint32(diam.Success), c.capabilities(localAddresses(t.socket))
	if refused != nil {
		result = refused.result
		if refused.missing != 0 {
			avps = append(avps, diam.NewAVP(avp.FailedAVP, avp.Mbit, 0, &diam.GroupedAVP{AVP: []*diam.AVP{octets(refused.missing, "\x00")}}))
		}
		avps = append(avps, diam.NewAVP(avp.ErrorMessage, 0, 0, datatype.UTF8String(refused.detail)))
	}
	if isProtocolError(result) {
		avps = nil // a stranger learns nothing of us, nor which check it failed
	}
	cea, err := c.answerTo(cer, result, avps)
	if err != nil {
		return err
	}
	_ = t.socket.SetDeadline(time.Now().Add(c.options.Timeout)) // a closed socket fails the write too
	if _, err = t.conn.Write(cea); err != nil {
		return err
	}
	return t.socket.SetDeadline(time.Time{})
}

func (c *Client) report(ctx context.Context, t *transport, refused *refusal) {
	if ctx.Err() != nil {
		return
	}
	c.metrics.refused.WithLabelValues(refused.reason).Inc()
	if c.strangers.mayLog() {
		c.options.Logger.Warn("diameter connection refused", "app", c.options.Name, "from", t.from,
			"origin_host", fmt.Sprintf("%.200s", t.remote.host), "reason", refused.detail)
	}
}
