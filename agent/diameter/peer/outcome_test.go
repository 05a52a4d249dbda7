package peer

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// classified sends a request, and gives its outcome and the result code or kind of error.
func (f *fixture) classified(request Request) <-chan string {
	done := make(chan string, 1)
	request.Command, request.Proxiable, request.SessionID, request.Deadline = diam.CreditControl, true, "s", time.Now().Add(5*time.Second)
	go func() {
		answer, failure := f.Do(&request)
		name := map[Outcome]string{Unknown: "unknown", NotCarriedOut: "not carried out", Answered: "answered"}[request.Via.Outcome(answer, failure)]
		if failure != nil {
			done <- name + " " + string(failure.Kind)
		} else {
			done <- name + " " + resultText(answer)
		}
	}()
	synctest.Wait()
	return done
}

func (s *server) openAs(host string, application uint32) *Link {
	return s.answerCER(ResultFrom(host, 2001), NumberAVP(avp.AuthApplicationID, application))
}

func reply(t *testing.T, link *Link, avps ...[]byte) *codec.Message {
	t.Helper()
	request := expect(t, link, diam.CreditControl)
	link.Send(Answer(request, avps...))
	return request
}

func TestEachAnswerHasOneOutcome(t *testing.T) {
	for _, c := range []struct {
		avps []byte
		want string
	}{
		{ResultFrom("far", 2001), "answered 2001"},
		{ResultFrom("far", 2002), "answered 2002"},
		{ResultFrom("far", 4012), "answered 4012"},
		{ResultFrom("dra", 5012), "answered 5012"},
		{ResultFrom("dra", 3003), "not carried out 3003"},
		{ResultFrom("DRA", 3004), "not carried out 3004"},
		{ResultFrom("dra", 3002), "unknown 3002"},
		{ResultFrom("far", 3004), "unknown 3004"},
		{ResultFrom("far", 3007), "unknown 3007"},
		{append(ResultFrom("dra", 3004), TextAVP(avp.ErrorReportingHost, "far")...), "unknown 3004"},
		{NumberAVP(avp.ResultCode, 3004), "unknown 3004"},
		{TextAVP(avp.OriginHost, "dra"), "unknown none"},
	} {
		scripted(t, nil, func(t *testing.T, f *fixture) {
			link, done := f.servers["a"].openAs("dra", relayApplication), f.classified(Request{})
			reply(t, link, c.avps)
			Equal(t, <-done, c.want)
		})
	}
}

func TestTooBusyFromBehindARelayIsSentAgainOnlyWithRetransmit(t *testing.T) {
	withBackup(t, false, func(t *testing.T, f *fixture, a, b *Link) {
		done := f.classified(Request{})
		reply(t, a, ResultFrom("far", 3004))
		Equal(t, <-done, "unknown 3004")
		f.quiet(b)
	})
	for second, want := range map[uint32]string{2001: "answered 2001", 3004: "unknown 3004", 3003: "unknown 3004"} {
		withBackup(t, true, func(t *testing.T, f *fixture, a, b *Link) {
			done := f.classified(Request{})
			first := reply(t, a, ResultFrom("far", 3004))
			sameRequest(t, first, reply(t, b, Result(second)), diam.RetransmittedFlag)
			Equal(t, <-done, want)
		})
	}
}

func TestLostRequestThatIsTooLargeForTheNextPeerStaysLost(t *testing.T) {
	scripted(t, func(o *Options) { o.Endpoints, o.Retransmit = []Endpoint{{"a", 1}, {"b", 2}}, true }, func(t *testing.T, f *fixture) {
		a, b := f.servers["a"].openAs("a", 4), f.servers["b"].openAs(strings.Repeat("b", 250), 4)
		done := f.classified(Request{AVPs: []*diam.AVP{octets(avp.Class, string(make([]byte, codec.MaxMessageSize-200)))}})
		expect(t, a, diam.CreditControl)
		Must(t, a.Close())
		Equal(t, <-done, "unknown lost")
		f.quiet(b)
	})
}

func TestLinkThatKeepsAnswering3002RestsAndIsTriedAgain(t *testing.T) {
	withBackup(t, false, func(t *testing.T, f *fixture, a, b *Link) {
		var code, asked atomic.Uint32
		code.Store(3002)
		go a.Converse(func(l *Link, m *codec.Message) { asked.Add(1); l.Send(Answer(m, Result(code.Load()))) })
		go b.Converse(func(l *Link, m *codec.Message) { l.Send(Answer(m, Result(2001))) })
		primaryGets := func() uint32 {
			for range 10 {
				<-f.debit()
			}
			return asked.Swap(0)
		}
		Equal(t, primaryGets(), 3)
		Equal(t, f.metric("tollbridge_diameter_peer_resting"), 1)
		time.Sleep(31 * time.Second)
		Equal(t, primaryGets(), 1)
		code.Store(2001)
		Equal(t, primaryGets(), 0)
		time.Sleep(31 * time.Second)
		Equal(t, primaryGets(), 10)
		Equal(t, f.metric("tollbridge_diameter_peer_resting"), 0)

		code.Store(3002)
		Must(t, b.Close())
		synctest.Wait()
		Equal(t, primaryGets(), 10) // with no other link it is still used
	})
}

func TestLateAnswerIsLoggedAndPassedOn(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		late := make(chan Outcome, 2)
		link, done := f.servers["a"].open(), f.classified(Request{Late: func(_ *codec.Message, o Outcome) { late <- o }})
		answer := Answer(expect(t, link, diam.CreditControl), Result(2001))
		Equal(t, <-done, "unknown timeout")
		link.Send(answer, answer)
		synctest.Wait()
		Equal(t, len(late), 1)
		Equal(t, <-late, Answered)
		Equal(t, f.metric("tollbridge_diameter_late_answers_total"), 1)
		Contains(t, f.log.String(), `msg="diameter answer came late" app=OCS peer=a session_id=s result=2001`, "fits no request")
	})
}

func TestPeersRequestsAreCountedAndLoggedWithinBounds(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		for range 100 {
			link.Send(peerRequest(diam.ReAuth, TextAVP(avp.SessionID, "s;1")))
			Equal(t, resultOf(expect(t, link, diam.ReAuth)), 3001)
		}
		Equal(t, f.metric(`tollbridge_diameter_incoming_requests_total{app="OCS",command="258",result="3001"}`), 100)
		Equal(t, strings.Count(f.log.String(), "command=258 session_id=s;1"), maxUnaskedLines)
	})
}

func TestRouting(t *testing.T) {
	to := func(host string) []*diam.AVP { return []*diam.AVP{octets(avp.DestinationHost, host)} }
	for name, c := range map[string]struct {
		request Request
		down    string
		want    string // the link, and the Destination-Host on it
	}{
		"no destination":                  {Request{}, "", "a a"},
		"a named peer of lower priority":  {Request{AVPs: to("B")}, "", "b B"},
		"a host that is not our peer":     {Request{AVPs: to("far")}, "", "a far"},
		"a named peer that is down":       {Request{AVPs: to("b")}, "b", "r b"},
		"the same, with no relay":         {Request{AVPs: to("b")}, "br", "a b"},
		"the same, in a session":          {Request{AVPs: to("b"), Continues: true}, "br", ""},
		"a session's server":              {Request{Server: &Server{Host: "b", Via: "b"}}, "", "b b"},
		"a session's server that is down": {Request{Server: &Server{Host: "b", Via: "b"}}, "b", "r b"},
		"a server that is out of reach":   {Request{Server: &Server{Host: "b", Via: "b"}}, "br", ""},
		"the same, with failover":         {Request{Server: &Server{Host: "b", Via: "b", Movable: true}}, "br", "a a"},
		"a server behind another relay":   {Request{Server: &Server{Host: "far", Via: "gone"}}, "", "r far"},
		"a server behind a proxy":         {Request{Server: &Server{Host: "far", Via: "b"}}, "r", "b far"},
	} {
		t.Run(name, func(t *testing.T) {
			scripted(t, endpoints(Endpoint{"a", 1}, Endpoint{"b", 2}, Endpoint{"r", 3}), func(t *testing.T, f *fixture) {
				var got Output
				for host, application := range map[string]uint32{"a": 4, "b": 4, "r": relayApplication} {
					link := f.servers[host].openAs(host, application)
					if strings.Contains(c.down, host) {
						Must(t, link.Close())
					}
					go link.Converse(func(l *Link, m *codec.Message) {
						fmt.Fprintf(&got, "%s %s", host, m.AVPs.Find(avp.DestinationHost))
						l.Send(Answer(m, Result(2001)))
					})
				}
				synctest.Wait()
				Equal(t, <-f.classified(c.request) == "not carried out unavailable", c.want == "")
				Equal(t, got.String(), c.want)
			})
		})
	}
}
