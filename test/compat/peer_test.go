//go:build compat

package compat

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// scriptedPeer keeps every request. It answers 2001, unless it has a plan for the request's reference.
// A plan is used once, so a request that is wrongly sent again succeeds, as it would at a real server.
type scriptedPeer struct {
	port string

	mu       sync.Mutex
	plans    map[string]func(request)
	received []request
}

type request struct {
	*codec.Message
	link *Link
}

func (r request) reference() string { return string(r.AVPs.Find(avp.CCCorrelationID)) }

func (r request) sessionID() string { return string(r.AVPs.Find(avp.SessionID)) }

func (r request) answer(avps ...[]byte) { r.link.Send(Answer(r.Message, avps...)) }

func newScriptedPeer(t *testing.T) *scriptedPeer {
	p := &scriptedPeer{plans: map[string]func(request){}}
	p.port = ServePeer(t, p.handle)
	return p
}

func (p *scriptedPeer) handle(link *Link, m *codec.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := request{m, link}
	p.received = append(p.received, r)
	plan := p.plans[r.reference()]
	if plan == nil {
		r.answer(Result(2001))
		return
	}
	delete(p.plans, r.reference())
	plan(r)
}

func (p *scriptedPeer) plan(reference string, plan func(request)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.plans[reference] = plan
}

func (p *scriptedPeer) refuse(reference string) {
	p.plan(reference, func(r request) { r.answer(Result(4012)) })
}

func (p *scriptedPeer) withhold(reference string) {
	p.plan(reference, func(request) {})
}

// matching returns the requests of which field gives this value, oldest first.
func (p *scriptedPeer) matching(field func(request) string, value string) (requests []request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.received {
		if field(r) == value {
			requests = append(requests, r)
		}
	}
	return requests
}

func (p *scriptedPeer) count(reference string) int {
	return len(p.matching(request.reference, reference))
}

// await returns the first request with a reference, once it has come.
func (p *scriptedPeer) await(t *testing.T, reference string) request {
	t.Helper()
	Eventually(t, "the request for "+reference+" is out", func() bool { return p.count(reference) > 0 })
	return p.matching(request.reference, reference)[0]
}

// payments spells a reference's one-time events in cents, as "debit 250; refund 100".
func (p *scriptedPeer) payments(reference string) string {
	actions := []string{"debit", "refund", "check", "price"}
	var spelt []string
	for _, r := range p.matching(request.reference, reference) {
		action, _ := r.AVPs.Uint32(avp.RequestedAction)
		spelt = append(spelt, fmt.Sprint(actions[action], " ", RequestedCents(r.Message)))
	}
	return strings.Join(spelt, "; ")
}

// session spells a reservation's requests, each as Interrogation does.
func (p *scriptedPeer) session(id string) string {
	var spelt []string
	for _, r := range p.matching(request.sessionID, id) {
		spelt = append(spelt, Interrogation(r.Message))
	}
	return strings.Join(spelt, "; ")
}
