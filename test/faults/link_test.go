package faults

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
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

// link is the charging system's end of a connection from a gateway.
type link struct {
	*Link
	ocs          *ocs
	gateway      *process
	peer, server string
	isClosed     atomic.Bool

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
		r.sender, r.sentAt = l.gateway, time.Now()
		l.ocs.noteRequest(r)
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
	defer l.isClosed.Store(true)
	application := uint32(4)
	if l.peer == relay {
		application = 0xFFFFFFFF
	}
	for m := l.Next(); m != nil; m = l.Next() {
		switch {
		case !m.IsRequest():
		case m.Header.CommandCode == diam.CreditControl:
			time.Sleep(l.ocs.world.delay() + l.ocs.queueUp())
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
		l.refuse(r, relay, 3002)
	case l.ocs.isAway(), r.fault.kind == tooBusy:
		l.refuse(r, l.peer, 3004)
	case r.fault.kind == redirected:
		other := map[string]string{firstServer: secondServer, secondServer: firstServer}[l.peer]
		l.redirect(r, l.peer, other)
	case r.fault.kind == requestLate:
		l.ocs.world.queued.Go(func() { l.handleLate(r) })
	case r.fault.kind != requestLost:
		l.deliver(r, l.ocs.process(l.server, r, r.fault.kind))
	}
}

// untilLearnt is time enough for a late answer to reach the store.
const untilLearnt = 3 * time.Second

// handleLate is for a request that has waited in the server's queue. If it overrules a settlement, the gateway can mend
// that only by its answer. So the request is dropped if no answer could be stored, and else the faults stop.
func (l *link) handleLate(r *request) {
	w := l.ocs.world
	time.Sleep(r.fault.length)
	if w.operator == hasty {
		if l.isClosed.Load() || l.gateway.isDead() || w.anyIsFrozen() || w.storeIsAway() {
			return
		}
		w.setCalm(true)
	}
	l.deliver(r, l.ocs.process(l.server, r, requestLate))
	time.Sleep(untilLearnt)
}

func (l *link) refuse(r *request, sender string, code uint32) {
	l.ocs.noteAnswer(r, code)
	l.Send(Answer(r.Message, ResultFrom(sender, code)))
}

func (l *link) redirect(r *request, sender, to string) {
	l.ocs.noteAnswer(r, 3006)
	l.Send(Answer(r.Message, ResultFrom(sender, 3006), TextAVP(avp.RedirectHost, "aaa://"+to)))
}

// deliver sends the answer on its way back.
func (l *link) deliver(r *request, v verdict) {
	origin := slices.Concat(TextAVP(avp.OriginHost, l.server), TextAVP(avp.OriginRealm, "example.net"))
	if v.code != 0 {
		origin = ResultFrom(l.server, v.code)
	}
	answer, w := Answer(r.Message, origin, v.avps), l.ocs.world
	if !slices.Contains([]kind{answerLost, linkCut, killAfter, undelivered, redirectedLate}, r.fault.kind) {
		l.ocs.noteAnswer(r, v.codes()...)
	}
	switch r.fault.kind {
	case answerLost:
	case answerLate:
		w.later(r.fault.length, func() { l.Send(answer) })
	case linkCut:
		_ = l.Close()
	case killAfter:
		l.gateway.kill()
	case undelivered:
		l.refuse(r, relay, 3002)
	case redirectedLate:
		l.redirect(r, secondServer, firstServer)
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
