package luatest

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/config"
)

const (
	creditLimitReached = 4012
	asTheTrialAsked    = "a simulated fault"
)

// usualAnswer gives the case's answer for a sort of request, or nil. After a fault the script may make other requests, or in
// another order, so only the smooth run goes by the order. Once the answers for a sort are used up, the last one stays.
func (t *trial) usualAnswer(sort string, answers []*lua.LTable, given *int) *lua.LTable {
	if t.isSmooth {
		t.answers[sort] = append(t.answers[sort], *given)
		*given++
	}
	places := t.answers[sort]
	if len(places) == 0 {
		return nil
	}
	place := places[min(t.used[sort], len(places)-1)]
	t.used[sort]++
	if place >= len(answers) {
		return nil
	}
	return answers[place]
}

func (t *trial) answerDiameter(app string, request *peer.Request) (*codec.Message, *peer.Error) {
	if t.isDown() {
		return nil, &peer.Error{Kind: peer.Unavailable, Detail: asTheTrialAsked}
	}
	asked, _, grantOfHalf := t.gateway.Route(app).Rehearse(request, nil)
	t.requests++
	t.asked = append(t.asked, asked)
	e := event{fmt.Sprint("request ", t.requests), []mishap{notSent, requestLost, answerLost, answerLate, refused, crash}}
	if asked.Action != "" {
		e.name += " (" + asked.String() + ")"
	}
	if grantOfHalf != nil {
		e.mishaps = append(e.mishaps, grantedHalf)
	}
	m := t.meet(e)
	var answer *codec.Message
	switch {
	case m == notSent:
		return nil, &peer.Error{Kind: peer.Unavailable, Detail: asTheTrialAsked}
	case m == requestLost:
		return nil, &peer.Error{Kind: peer.Timeout, Detail: asTheTrialAsked}
	case m == refused:
		answer = plainAnswer(request, creditLimitReached)
	case m == grantedHalf && grantOfHalf != nil:
		answer = plainAnswer(request, diam.Success, grantOfHalf)
	default:
		answer = t.usualDiameterAnswer(app, request, asked.String())
	}
	t.enter(app, request, answer)
	return t.handOver(m, request, answer)
}

// usualDiameterAnswer puts a success in place of an answer that is a fault itself, so that a run has only one.
func (t *trial) usualDiameterAnswer(app string, request *peer.Request, payment string) *codec.Message {
	avps := serialize(request.AVPs)
	sort := fmt.Sprintf("%s %d %x %x %s", app, request.Command, avps.Find(avp.CCRequestType), avps.Find(avp.RequestedAction), payment)
	scripted := t.usualAnswer(sort, t.network.answers, &t.network.given)
	if scripted == nil {
		return plainAnswer(request, diam.Success)
	}
	answer, err := scriptedAnswer(t.gateway.Route(app).Dictionary(), request, scripted)
	if err != nil {
		return plainAnswer(request, diam.Success)
	}
	code, _ := answer.ResultCode()
	settings := t.apps[slices.IndexFunc(t.apps, func(a *config.Diameter) bool { return a.Peer.Name == app })]
	if request.Via.Outcome(answer, nil) != peer.Answered || slices.Contains(settings.UnknownResultCodes, code) {
		return plainAnswer(request, diam.Success)
	}
	return answer
}

func plainAnswer(request *peer.Request, code uint32, more ...*diam.AVP) *codec.Message {
	avps := append(codec.SessionAVP(request.SessionID), diam.NewAVP(avp.ResultCode, avp.Mbit, 0, datatype.Unsigned32(code)))
	return answerTo(request, append(avps, more...))
}

// enter writes the servers' ledger.
func (t *trial) enter(app string, request *peer.Request, answer *codec.Message) {
	asked, done, _ := t.gateway.Route(app).Rehearse(request, answer)
	code, _ := answer.ResultCode()
	if done.Action == "" && (asked.Action != "" || code/1000 != 2) {
		return
	}
	e := entry{sessionID: request.SessionID, done: done}
	e.number, _ = serialize(request.AVPs).Uint32(avp.CCRequestNumber)
	if done != asked {
		e.granted = done.Amount
	}
	t.ledger = append(t.ledger, e)
}

// requestNumber gives 0 for a stored request that has none.
func requestNumber(stored []byte) uint32 {
	number, _ := codec.AVPs(stored[min(len(stored), diam.HeaderLength):]).Uint32(avp.CCRequestNumber)
	return number
}

func (t *trial) handOver(m mishap, request *peer.Request, answer *codec.Message) (*codec.Message, *peer.Error) {
	if late := request.Late; m == answerLate && late != nil {
		t.deliver = func() { late(answer, peer.Answered) }
	}
	if m == crash {
		t.stop()
	}
	if m == answerLate || m == answerLost {
		return nil, &peer.Error{Kind: peer.Timeout, Detail: asTheTrialAsked}
	}
	return answer, nil
}

func (t *trial) answerHTTP(app string, request *remote.Request) (*remote.Response, *remote.Error) {
	if t.isDown() {
		return nil, &remote.Error{Kind: remote.Unavailable, Detail: asTheTrialAsked}
	}
	if isDelivery(request) {
		return &remote.Response{Code: http.StatusOK}, nil // no script sees how it goes
	}
	t.requests++
	m := t.meet(event{fmt.Sprintf("request %d (%s)", t.requests, request.Title()), []mishap{notSent, requestLost, answerLost, refused, crash}})
	switch m {
	case notSent:
		return nil, &remote.Error{Kind: remote.Unavailable, Detail: asTheTrialAsked}
	case requestLost:
		return nil, &remote.Error{Kind: remote.Timeout, Detail: asTheTrialAsked}
	case refused:
		return &remote.Response{Code: http.StatusForbidden}, nil
	case crash:
		t.stop()
	}
	t.ledger = append(t.ledger, entry{sessionID: request.Headers.Get("X-Request-Id")})
	if m == answerLost {
		return nil, &remote.Error{Kind: remote.Timeout, Detail: asTheTrialAsked}
	}
	if scripted := t.usualAnswer(app+request.Title(), t.web.answers, &t.web.used); scripted != nil {
		if response, err := scriptedResponse(scripted); err == nil {
			return response, nil
		}
	}
	return &remote.Response{Code: http.StatusOK}, nil
}
