package peer

import (
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const sh = 16777217

// openAs opens the link to the endpoint whose address is the host.
func (f *fixture) openAs(host, realm string, application uint32) *Link {
	return f.servers[host].answerCER(NumberAVP(avp.ResultCode, 2001), TextAVP(avp.OriginHost, host), TextAVP(avp.OriginRealm, realm),
		NumberAVP(avp.AuthApplicationID, application))
}

func (f *fixture) ask(link *Link, application uint32) {
	f.t.Helper()
	done := f.send(&Request{Command: 306, Application: application, Proxiable: true, Deadline: time.Now().Add(time.Second)})
	link.Send(Answer(expect(f.t, link, 306), Result(2001)))
	Equal(f.t, <-done, outcome{code: 2001})
}

func TestRequestGoesToAPeerOfItsApplication(t *testing.T) {
	adjust := func(o *Options) {
		o.Endpoints, o.AuthApplications = []Endpoint{{"hss", 1}, {"ocs", 1}}, []uint32{4, sh}
	}
	scripted(t, adjust, func(t *testing.T, f *fixture) {
		hss := f.openAs("hss", "example.net", sh)
		Equal(t, <-f.debit(), outcome{kind: Unavailable})
		ocs := f.openAs("ocs", "example.net", 4)
		for range 4 {
			f.grant(ocs)
			f.ask(hss, sh)
			f.grant(ocs)
		}
		Must(t, ocs.Close())
		f.state()
		Equal(t, <-f.debit(), outcome{kind: Unavailable})
		f.ask(hss, 99) // which no peer has advertised
	})
}

func TestRequestPrefersItsRealm(t *testing.T) {
	adjust := func(o *Options) {
		o.Endpoints, o.DestinationRealm = []Endpoint{{"abroad", 1}, {"relay", 2}, {"home", 2}, {"spare", 3}}, "home.example"
	}
	scripted(t, adjust, func(t *testing.T, f *fixture) {
		abroad, relay := f.openAs("abroad", "abroad.example", 4), f.openAs("relay", "dra.example", relayApplication)
		home, spare := f.openAs("home", "HOME.example", 4), f.openAs("spare", "home.example", 4)
		done := f.debit(octets(avp.DestinationRealm, "abroad.example"))
		abroad.Send(Answer(expect(t, abroad, diam.CreditControl), Result(2001)))
		Equal(t, <-done, outcome{code: 2001})
		for _, best := range []*Link{home, relay, spare, abroad} {
			f.grant(best)
			f.grant(best)
			Must(t, best.Close())
			f.state()
		}
	})
}

func redirect(request *codec.Message, sender string, hosts ...string) []byte {
	avps := [][]byte{ResultFrom(sender, diam.RedirectIndication)}
	for _, host := range hosts {
		avps = append(avps, TextAVP(avp.RedirectHost, "aaa://"+host+":3868;transport=tcp"))
	}
	return Answer(request, avps...)
}

func TestRedirects(t *testing.T) {
	run := func(name string, retransmit bool, test func(t *testing.T, f *fixture, agent, one, two *Link)) {
		adjust := func(o *Options) {
			o.Endpoints, o.Retransmit = []Endpoint{{"agent", 1}, {"one", 2}, {"two", 3}}, retransmit
		}
		t.Run(name, func(t *testing.T) {
			scripted(t, adjust, func(t *testing.T, f *fixture) {
				test(t, f, f.openAs("agent", "example.net", relayApplication), f.openAs("one", "example.net", 4), f.openAs("two", "example.net", 4))
			})
		})
	}
	run("to the host that it names", false, func(t *testing.T, f *fixture, agent, _, two *Link) {
		done := f.debit()
		first := expect(t, agent, diam.CreditControl)
		agent.Send(redirect(first, "agent", "stranger", "TWO"))
		second := expect(t, two, diam.CreditControl)
		Equal(t, string(second.AVPs.Find(avp.SessionID)), string(first.AVPs.Find(avp.SessionID)))
		Equal(t, string(second.AVPs.Find(avp.DestinationHost)), "two")
		Equal(t, second.Header.CommandFlags&diam.RetransmittedFlag, 0)
		two.Send(Answer(second, Result(2001)))
		Equal(t, <-done, outcome{code: 2001})
		Equal(t, f.metric(`tollbridge_diameter_resent_total{app="OCS",reason="redirect"}`), 1)
	})
	run("only once", false, func(t *testing.T, f *fixture, agent, one, two *Link) {
		done := f.debit()
		agent.Send(redirect(expect(t, agent, diam.CreditControl), "agent", "two"))
		two.Send(redirect(expect(t, two, diam.CreditControl), "two", "one"))
		Equal(t, <-done, outcome{code: 3006})
		f.quiet(one)
	})
	for name, answer := range map[string]func(*codec.Message) []byte{
		"not from behind the peer": func(m *codec.Message) []byte { return redirect(m, "far", "one") },
		"not to a stranger":        func(m *codec.Message) []byte { return redirect(m, "agent", "stranger") },
		"not to itself":            func(m *codec.Message) []byte { return redirect(m, "agent", "agent") },
		"not without a host":       func(m *codec.Message) []byte { return redirect(m, "agent") },
	} {
		run(name, false, func(t *testing.T, f *fixture, agent, one, _ *Link) {
			done := f.debit()
			agent.Send(answer(expect(t, agent, diam.CreditControl)))
			Equal(t, <-done, outcome{code: 3006})
			f.quiet(one)
		})
	}
	run("not after a try in doubt", true, func(t *testing.T, f *fixture, agent, one, two *Link) {
		done := f.debit()
		expect(t, agent, diam.CreditControl)
		Must(t, agent.Close())
		one.Send(redirect(expect(t, one, diam.CreditControl), "one", "two"))
		Equal(t, <-done, outcome{kind: Lost})
		f.quiet(two)
	})
	run("not away from a session's server", false, func(t *testing.T, f *fixture, _, one, two *Link) {
		done := f.send(&Request{Command: diam.CreditControl, Application: 4, Proxiable: true, SessionID: "s", Continues: true,
			Server: &Server{Host: "one"}, Deadline: time.Now().Add(time.Second)})
		one.Send(redirect(expect(t, one, diam.CreditControl), "one", "two"))
		Equal(t, <-done, outcome{code: 3006})
		f.quiet(two)
	})
}
