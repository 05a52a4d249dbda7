package faults

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const (
	firstServer  = "ocs1.example.net"
	secondServer = "ocs2.example.net"
	relay        = "relay.example.net"
)

// request is a Credit-Control-Request.
type request struct {
	*codec.Message
	purpose            purpose
	session, reference string
	number             uint32
	asked, used        int64
	terminates         bool

	sentAt time.Time
	fault  fault
}

func readRequest(m *codec.Message) *request {
	r := &request{Message: m, session: string(m.AVPs.Find(avp.SessionID)), reference: string(m.AVPs.Find(avp.CCCorrelationID))}
	r.number, _ = m.AVPs.Uint32(avp.CCRequestNumber)
	r.asked = Cents(m, avp.RequestedServiceUnit)
	r.used = Cents(m, avp.UsedServiceUnit)
	requestType, _ := m.AVPs.Uint32(avp.CCRequestType)
	action, _ := m.AVPs.Uint32(avp.RequestedAction)
	r.terminates = requestType == 3
	switch {
	case requestType == 4:
		r.purpose = []purpose{debit, refund, check, check}[action]
	case r.used > 0:
		r.purpose = charge
	default:
		r.purpose = []purpose{1: reserve, 2: update, 3: release}[requestType]
	}
	return r
}

// link is the charging system's end of a connection from a gateway.
type link struct {
	*Link
	ocs          *ocs
	gateway      *process
	peer, server string

	mu sync.Mutex
	// sent has the requests that have left the gateway and not yet arrived, in order.
	sent []*request
}

func (o *ocs) accept(gateway *process, address string, ours, gateways *socket) {
	l := &link{Link: NewLink(ours), ocs: o, gateway: gateway, peer: firstServer, server: firstServer}
	switch {
	case o.world.layout == behindRelay:
		l.peer = relay
	case strings.HasSuffix(address, secondPort):
		l.peer, l.server = secondServer, secondServer
	}
	gateways.sending = l.leaving
	o.world.leftovers.Go(l.serve)
}

// leaving is the point at which a request's fault is chosen, because some strike before it is out.
func (l *link) leaving(batch []byte) {
	w := l.ocs.world
	for reader := bufio.NewReaderSize(bytes.NewReader(batch), len(batch)); ; {
		m, err := codec.ReadMessage(reader)
		if err != nil || l.gateway.isDead() {
			return
		}
		if m.Header.CommandCode != diam.CreditControl {
			continue
		}
		r := readRequest(&m)
		r.sentAt = time.Now()
		what := fmt.Sprintf("%s sends a %s for %s", l.gateway.name, r.purpose, r.reference)
		r.fault = w.strike(point{class: aRequest, purpose: r.purpose}, what)
		l.mu.Lock()
		l.sent = append(l.sent, r)
		l.mu.Unlock()
		switch r.fault.kind {
		case killBefore:
			l.gateway.kill()
		case freezeBefore:
			l.gateway.freeze(r.fault.length)
		}
	}
}

func (l *link) arriving() *request {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.sent[0]
	l.sent = l.sent[1:]
	return r
}

func (l *link) serve() {
	defer l.Close()
	application := uint32(4)
	if l.peer == relay {
		application = 0xFFFFFFFF
	}
	for m := l.Next(); m != nil; m = l.Next() {
		switch {
		case !m.IsRequest():
		case m.Header.CommandCode == diam.CreditControl:
			time.Sleep(l.ocs.world.delay())
			l.handle(l.arriving())
		default:
			l.Send(Answer(m, ResultFrom(l.peer, 2001), NumberAVP(avp.AuthApplicationID, application)))
		}
	}
}

func (l *link) handle(r *request) {
	if r.fault.kind == serverAway {
		l.ocs.goAway(r.fault.length)
	}
	switch {
	case l.ocs.isAway() && l.peer == relay:
		l.Send(Answer(r.Message, ResultFrom(relay, 3002)))
	case l.ocs.isAway(), r.fault.kind == tooBusy:
		l.Send(Answer(r.Message, ResultFrom(l.peer, 3004)))
	case r.fault.kind == redirected:
		other := map[string]string{firstServer: secondServer, secondServer: firstServer}[l.peer]
		l.Send(redirect(r, l.peer, other))
	case r.fault.kind != requestLost:
		l.deliver(r, l.ocs.process(l.server, r, r.fault.kind))
	}
}

func redirect(r *request, sender, to string) []byte {
	return Answer(r.Message, ResultFrom(sender, 3006), TextAVP(avp.RedirectHost, "aaa://"+to))
}

// deliver sends the answer on its way back.
func (l *link) deliver(r *request, v verdict) {
	origin := slices.Concat(TextAVP(avp.OriginHost, l.server), TextAVP(avp.OriginRealm, "example.net"))
	if v.code != 0 {
		origin = ResultFrom(l.server, v.code)
	}
	answer, w := Answer(r.Message, origin, v.avps), l.ocs.world
	switch r.fault.kind {
	case answerLost:
	case answerLate:
		w.later(r.fault.length, func() { l.Send(answer) })
	case linkCut:
		_ = l.Close()
	case killAfter:
		l.gateway.kill()
	case undelivered:
		l.Send(Answer(r.Message, ResultFrom(relay, 3002)))
	case redirectedLate:
		l.Send(redirect(r, secondServer, firstServer))
	case freezeAfter:
		l.gateway.freeze(r.fault.length)
		l.Send(answer)
	case reauthorized:
		l.Send(answer)
		w.later(w.delay(), func() { l.ask(diam.ReAuth, r) })
	case aborted:
		l.Send(answer)
		w.later(w.delay(), func() { l.ask(diam.AbortSession, r) })
	default:
		l.Send(answer)
	}
}

func (l *link) ask(command uint32, about *request) {
	id := about.Header.EndToEndID
	header := diam.Header{CommandFlags: diam.RequestFlag | diam.ProxiableFlag, CommandCode: command, ApplicationID: 4, HopByHopID: id, EndToEndID: id}
	l.Send(Wire(header, TextAVP(avp.SessionID, about.session), TextAVP(avp.OriginHost, l.server)))
}
