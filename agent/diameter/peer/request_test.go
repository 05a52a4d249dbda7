package peer

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func describe(m *codec.Message) string {
	var parts []string
	for a := range m.AVPs.All() {
		if a.Code != avp.SessionID {
			parts = append(parts, fmt.Sprintf("%d=%s", a.Code, a.Data))
		}
	}
	return strings.Join(parts, " ")
}

func TestAddressing(t *testing.T) {
	const origin = "264=gw.example.net 296=example.org "
	for _, c := range []struct {
		adjust      func(*Options)
		application uint32
		own         []*diam.AVP
		want        string
	}{
		{nil, 4, nil, origin + "283=example.net 293=ocs.example.net"},
		{nil, relayApplication, nil, origin + "283=example.net"},
		{func(o *Options) { o.AddressPeer = false }, 4, nil, origin + "283=example.net"},
		{func(o *Options) { o.DestinationRealm, o.DestinationHost = "far", "h.far" }, relayApplication, nil, origin + "283=far 293=h.far"},
		{func(o *Options) { o.DestinationHost = "h.far" }, 4, []*diam.AVP{octets(293, "mine"), octets(264, "me")}, "296=example.org 283=example.net 293=mine 264=me"},
	} {
		scripted(t, c.adjust, func(t *testing.T, f *fixture) {
			link, done := f.servers["a"].answerCER(Result(2001), NumberAVP(avp.AuthApplicationID, c.application)), f.debit(c.own...)
			request := expect(t, link, diam.CreditControl)
			Equal(t, describe(request), c.want)
			Equal(t, request.Header.CommandFlags, diam.RequestFlag|diam.ProxiableFlag)
			Equal(t, <-done, outcome{kind: Timeout})
		})
	}
}

func TestPaddingIsZeroAfterALongMessage(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link, long := f.servers["a"].open(), f.debit(octets(avp.Class, strings.Repeat("\xff", 2000)))
		expect(t, link, diam.CreditControl)
		short := f.send(&Request{Command: diam.CreditControl, SessionID: "g;1;2", Deadline: time.Now().Add(time.Second)})
		Equal(t, bytes.HasPrefix(expect(t, link, diam.CreditControl).AVPs, FromHex("00000107 4000000d 673b313b32 000000")), true)
		<-long
		<-short
	})
}

func TestOversizedRequestIsInvalid(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		Equal(t, <-f.debit(octets(avp.Class, string(make([]byte, codec.MaxMessageSize)))), outcome{kind: Invalid})
		f.grant(link)
	})
}

func TestEachCallerGetsItsOwnAnswer(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		ask := func(user string) (<-chan outcome, []byte) {
			done := f.debit()
			return done, Answer(expect(t, link, diam.CreditControl), Result(2001), TextAVP(avp.UserName, user))
		}
		done, answer := ask("slow")
		for _, b := range answer {
			link.Send([]byte{b})
		}
		Equal(t, (<-done).user, "slow")

		done1, answer1 := ask("1")
		done2, answer2 := ask("2")
		done3, answer3 := ask("3")
		link.Send(answer3, answer2, answer2, answer1)
		Equal(t, (<-done1).user+(<-done2).user+(<-done3).user, "123")

		done, late := ask("late")
		Equal(t, <-done, outcome{kind: Timeout})
		done, answer = ask("next")
		wrongEndToEnd := slices.Clone(answer)
		wrongEndToEnd[19]++
		link.Send(late, bytes.Replace(wrongEndToEnd, []byte("next"), []byte("fake"), 1), answer)
		Equal(t, (<-done).user, "next")
		Equal(t, f.metric("tollbridge_diameter_stray_answers_total"), 3)
	})
}

func TestOddAnswersLeaveTheLinkUp(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		for _, c := range []struct {
			answer func(*codec.Message) []byte
			want   outcome
		}{
			{func(m *codec.Message) []byte { return Answer(m, VendorAVP(32473, 268, Uint32(5012)), Result(2001)) }, outcome{code: 2001}},
			{func(m *codec.Message) []byte { return Answer(m, VendorAVP(0, 268, Uint32(2001))) }, outcome{code: 2001}},
			{func(m *codec.Message) []byte { return Answer(m, Result(5014), AVP(avp.FailedAVP, TextAVP(432, "123"))) }, outcome{code: 5014}},
			{func(m *codec.Message) []byte { return Answer(m, Result(2001), FromHex("00000001 400000ff")) }, outcome{kind: Malformed}},
			{func(m *codec.Message) []byte { m.Header.CommandCode++; return Answer(m, Result(2001)) }, outcome{kind: Malformed}},
			{func(m *codec.Message) []byte {
				m.AVPs = TextAVP(avp.SessionID, "other")
				return Answer(m, Result(2001))
			}, outcome{kind: Malformed}},
		} {
			done := f.debit()
			link.Send(c.answer(expect(t, link, diam.CreditControl)))
			Equal(t, <-done, c.want)
			f.grant(link)
		}
	})
}

func TestUnavailableComesAtOnce(t *testing.T) {
	scripted(t, func(o *Options) { o.Retransmit = true }, func(t *testing.T, f *fixture) {
		before := time.Now()
		Equal(t, <-f.debit(), outcome{kind: Unavailable})
		Equal(t, time.Since(before), 0)
	})
}

func TestLoadIsSharedWithinAPriorityAndFailsOverAndBack(t *testing.T) {
	scripted(t, endpoints(Endpoint{"c", 2}, Endpoint{"a", 1}, Endpoint{"b", 1}), func(t *testing.T, f *fixture) {
		serve := func(name string, link *Link) *Link {
			go link.Converse(func(l *Link, m *codec.Message) { l.Send(Answer(m, Result(2001), TextAVP(avp.UserName, name))) })
			return link
		}
		shares := func() string {
			synctest.Wait()
			counts := map[string]int{}
			for range 10 {
				counts[(<-f.debit()).user]++
			}
			return fmt.Sprint(counts)
		}
		a, b := serve("a", f.servers["a"].open()), serve("b", f.servers["b"].open())
		serve("c", f.servers["c"].open())
		Equal(t, shares(), "map[a:5 b:5]")
		Must(t, a.Close())
		Equal(t, shares(), "map[b:10]")
		Must(t, b.Close())
		Equal(t, shares(), "map[c:10]")
		serve("a", f.servers["a"].reopen())
		Equal(t, shares(), "map[a:10]")
	})
}

func withBackup(t *testing.T, retransmit bool, test func(t *testing.T, f *fixture, a, b *Link)) {
	t.Helper()
	scripted(t, func(o *Options) { o.Endpoints, o.Retransmit = []Endpoint{{"a", 1}, {"b", 2}}, retransmit }, func(t *testing.T, f *fixture) {
		test(t, f, f.servers["a"].open(), f.servers["b"].open())
	})
}

func TestWrittenRequestIsNeverSentAgain(t *testing.T) {
	withBackup(t, false, func(t *testing.T, f *fixture, a, b *Link) {
		done := f.debit()
		expect(t, a, diam.CreditControl)
		Must(t, a.Close())
		Equal(t, <-done, outcome{kind: Lost})
		f.quiet(b)
		f.quiet(f.servers["a"].reopen())
	})
	for _, retransmit := range []bool{false, true} {
		withBackup(t, retransmit, func(t *testing.T, f *fixture, a, b *Link) {
			done := f.debit()
			expect(t, a, diam.CreditControl)
			Equal(t, <-done, outcome{kind: Timeout})
			f.quiet(a)
			f.quiet(b)
		})
	}
}

func TestUnwrittenRequestMovesToAnotherLink(t *testing.T) {
	withBackup(t, false, func(t *testing.T, f *fixture, a, b *Link) {
		written, queued := f.debit(), f.debit(octets(avp.UserName, "queued"))
		Must(t, a.Close())
		Equal(t, <-written, outcome{kind: Lost})
		moved := expect(t, b, diam.CreditControl)
		Equal(t, string(moved.AVPs.Find(avp.UserName)), "queued")
		Equal(t, moved.Header.CommandFlags&diam.RetransmittedFlag, 0)
		b.Send(Answer(moved, Result(2001)))
		Equal(t, <-queued, outcome{code: 2001})
		f.quiet(b)
	})
}

func sameRequest(t *testing.T, first, second *codec.Message, flags uint8) {
	t.Helper()
	Equal(t, second.Header.CommandFlags, diam.RequestFlag|diam.ProxiableFlag|flags)
	Equal(t, second.Header.EndToEndID, first.Header.EndToEndID)
	Equal(t, string(second.AVPs.Find(avp.SessionID)), string(first.AVPs.Find(avp.SessionID)))
}

func TestRetransmit(t *testing.T) {
	// A protocol error on the second try says nothing of the first, so the outcome stays unknown.
	for result, want := range map[uint32]outcome{2001: {code: 2001}, 4012: {code: 4012}, 3002: {kind: Lost}, 3004: {kind: Lost}} {
		withBackup(t, true, func(t *testing.T, f *fixture, a, b *Link) {
			done := f.debit()
			first := expect(t, a, diam.CreditControl)
			Must(t, a.Close())
			second := expect(t, b, diam.CreditControl)
			sameRequest(t, first, second, diam.RetransmittedFlag)
			b.Send(Answer(second, Result(result)))
			Equal(t, <-done, want)
			Equal(t, f.metric(`tollbridge_diameter_resent_total{app="OCS",reason="retransmit"}`), 1)
		})
	}
}

func TestRetransmitDoesNotReturnToAPeerThatWasTooBusy(t *testing.T) {
	withBackup(t, true, func(t *testing.T, f *fixture, a, b *Link) {
		done := f.debit()
		expect(t, a, diam.CreditControl)
		Must(t, a.Close())
		b.Send(Answer(expect(t, b, diam.CreditControl), Result(diam.TooBusy)))
		synctest.Wait()
		// As when any other peer's link opens or closes.
		f.mu.Lock()
		f.announceChange()
		f.mu.Unlock()
		f.quiet(b)
		Equal(t, <-done, outcome{kind: Lost})
	})
}

func TestRetransmitWaitsForTheOnlyPeerToComeBack(t *testing.T) {
	scripted(t, func(o *Options) { o.Retransmit = true }, func(t *testing.T, f *fixture) {
		link, done := f.servers["a"].open(), f.debit()
		first := expect(t, link, diam.CreditControl)
		Must(t, link.Close())
		link = f.servers["a"].reopen()
		second := expect(t, link, diam.CreditControl)
		sameRequest(t, first, second, diam.RetransmittedFlag)
		link.Send(Answer(second, Result(2001)))
		Equal(t, <-done, outcome{code: 2001})
	})
}

func TestTooBusyTriesEachOtherLinkOnce(t *testing.T) {
	for _, result := range []uint32{2001, 3004} {
		withBackup(t, false, func(t *testing.T, f *fixture, a, b *Link) {
			done := f.debit()
			first := expect(t, a, diam.CreditControl)
			a.Send(Answer(first, Result(3004)))
			second := expect(t, b, diam.CreditControl)
			sameRequest(t, first, second, 0)
			b.Send(Answer(second, Result(result)))
			Equal(t, <-done, outcome{code: result})
			f.quiet(a)
		})
	}
}

func TestIdentifiersDoNotRepeat(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		sessions := map[string]bool{}
		for range 100 { // as many restarts within one second
			ids := newIdentifiers("gw.example.net")
			for range 100 {
				sessions[ids.session()] = true
			}
		}
		Equal(t, len(sessions), 100*100)
		Contains(t, f.NewSessionID(), fmt.Sprintf("gw.example.net;%d;1;", time.Now().Unix()))

		link := f.servers["a"].open()
		first, second := f.grant(link).Header, f.grant(link).Header
		Equal(t, second.HopByHopID-first.HopByHopID, 1)
		Equal(t, second.EndToEndID-first.EndToEndID, 1)
	})
}
