package peer

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestOurCER(t *testing.T) {
	scripted(t, func(o *Options) { o.AuthApplications, o.AcctApplications = []uint32{4, 16777217}, []uint32{3} }, func(t *testing.T, f *fixture) {
		cer := expect(t, NewLink(<-f.servers["a"].conns), diam.CapabilitiesExchange)
		Equal(t, cer.Header.CommandFlags, diam.RequestFlag)
		for _, want := range [][]byte{
			TextAVP(avp.OriginHost, "gw.example.net"), TextAVP(avp.OriginRealm, "example.org"), NumberAVP(avp.VendorID, 0),
			FromHex("0000010d 00000012 546f6c6c627269646765 0000"), FromHex("0000010b 0000000c 00000001"),
			NumberAVP(avp.OriginStateID, uint32(time.Now().Unix())), NumberAVP(avp.SupportedVendorID, 10415),
			NumberAVP(avp.AuthApplicationID, 4), NumberAVP(avp.AcctApplicationID, 3),
			AVP(avp.VendorSpecificApplicationID, NumberAVP(avp.VendorID, 10415), NumberAVP(avp.AuthApplicationID, 16777217)),
		} {
			if !bytes.Contains(cer.AVPs, want) {
				t.Errorf("the CER lacks %x", want)
			}
		}
		for local, want := range map[string]string{"2001:db8::1": "0002 20010db8000000000000000000000001", "::ffff:192.0.2.1": "0001 c0000201"} {
			Equal(t, string(FindAVP(f.capabilities([]netip.Addr{netip.MustParseAddr(local)}), avp.HostIPAddress).Data.Serialize()), string(FromHex(want)))
		}
	})
}

func TestCEA(t *testing.T) {
	auth := func(id uint32) []byte { return NumberAVP(avp.AuthApplicationID, id) }
	for _, c := range []struct {
		avps   []byte
		logged string // empty if the link opens
	}{
		{slices.Concat(Result(2001), auth(4294967295)), ""},
		{slices.Concat(Result(2001), auth(16777238), auth(4)), ""},
		{slices.Concat(Result(2001), AVP(avp.VendorSpecificApplicationID, NumberAVP(avp.VendorID, 10415), auth(4))), ""},
		{slices.Concat(Result(2001), auth(16777238)), "no common application: the peer offers [16777238] and we offer [4]"},
		{slices.Concat(Result(3010), auth(4)), "Result-Code 3010 (it does not know this origin_host)"},
		{slices.Concat(NumberAVP(avp.ResultCode, 2001), auth(4)), "lacks Origin-Host"},
	} {
		scripted(t, nil, func(t *testing.T, f *fixture) {
			link := f.servers["a"].answerCER(c.avps)
			Equal(t, f.WasOpen(), c.logged == "")
			if c.logged == "" {
				f.grant(link)
				return
			}
			Equal(t, link.Next(), nil)
			Contains(t, f.log.String(), c.logged)
		})
	}
}

func TestUnansweredCERIsTriedAgain(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		mute := NewLink(<-f.servers["a"].conns)
		expect(t, mute, diam.CapabilitiesExchange)
		Equal(t, mute.Next(), nil)
		f.grant(f.servers["a"].open())
		Contains(t, f.log.String(), "no capabilities answer within 5s")
	})
}

func TestWatchdogClosesASilentLinkAndTrafficResumes(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link, opened := f.servers["a"].open(), time.Now()
		expect(t, link, diam.DeviceWatchdog)
		if idle := time.Since(opened); idle < 28*time.Second || idle > 32*time.Second {
			t.Errorf("the DWR came after %v", idle)
		}
		Equal(t, f.state(), Okay)
		time.Sleep(33 * time.Second)
		Equal(t, f.state(), Suspect)
		Equal(t, <-f.debit(), outcome{kind: Unavailable})
		Equal(t, link.Next(), nil)
		Equal(t, f.state(), Down)

		link = f.servers["a"].open()
		for range 3 {
			Equal(t, f.state(), Reopen)
			Equal(t, <-f.debit(), outcome{kind: Unavailable})
			link.Send(Answer(expect(t, link, diam.DeviceWatchdog), Result(2001)))
		}
		Equal(t, f.state(), Okay)
		f.grant(link)
	})
}

func TestLateDWAKeepsTheLink(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		dwr := expect(t, link, diam.DeviceWatchdog)
		time.Sleep(40 * time.Second)
		Equal(t, f.metric("tollbridge_diameter_peer_up"), 0)
		link.Send(Answer(dwr, Result(2001)))
		Equal(t, f.state(), Okay)
		Equal(t, f.metric("tollbridge_diameter_peer_up"), 1)
		f.grant(link)
	})
}

func TestBusyLinkNeedsNoWatchdogAndIdleOneIsJittered(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		for range 10 {
			time.Sleep(20 * time.Second)
			f.grant(link)
		}
		gaps := map[time.Duration]bool{}
		for range 10 {
			before := time.Now()
			link.Send(Answer(expect(t, link, diam.DeviceWatchdog), Result(2001)))
			gaps[time.Since(before)] = true
		}
		Equal(t, len(gaps) > 5, true)
	})
}

func TestReopenedLinkThatStaysSilentIsClosed(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		Must(t, f.servers["a"].open().Close())
		link := f.servers["a"].open()
		expect(t, link, diam.DeviceWatchdog)
		Equal(t, link.Next(), nil)
		f.grant(f.servers["a"].reopen())
	})
}

func TestPeerThatStopsReading(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		f.servers["a"].open()
		written := f.debitWithin(time.Minute)
		expiring, queued := f.debitWithin(time.Second), f.debitWithin(time.Minute)
		var flood []<-chan outcome
		for range 5 {
			flood = append(flood, f.debitWithin(time.Minute, octets(avp.Class, string(make([]byte, 1000<<10)))))
		}
		Equal(t, len(flood[3]), 0)
		Equal(t, len(flood[4]), 1) // the queue is full, so this one was refused at once
		Equal(t, <-expiring, outcome{kind: Unavailable})
		Equal(t, <-written, outcome{kind: Lost})
		for _, done := range append(flood, queued) {
			Equal(t, <-done, outcome{kind: Unavailable})
		}
		f.grant(f.servers["a"].reopen())
	})
}

func TestDWRIsAnsweredWhileARequestIsPending(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link, done := f.servers["a"].open(), f.debit()
		ccr := expect(t, link, diam.CreditControl)
		link.Send(peerRequest(diam.DeviceWatchdog))
		dwa := expect(t, link, diam.DeviceWatchdog)
		Equal(t, fmt.Sprint(dwa.Header.CommandFlags, dwa.Header.HopByHopID, dwa.Header.EndToEndID, resultOf(dwa)), "0 0 77 2001")
		link.Send(Answer(ccr, Result(2001)))
		Equal(t, <-done, outcome{code: 2001})
	})
}

func TestUnservedRequestsGetAnErrorAnswer(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		proxy := AVP(avp.ProxyInfo, TextAVP(avp.ProxyHost, "p"), TextAVP(avp.ProxyState, "s"))
		for _, command := range []uint32{diam.ReAuth, diam.AbortSession, 9999} {
			link.Send(peerRequest(command, proxy, TextAVP(avp.SessionID, "s;1")))
			answer := expect(t, link, command)
			Equal(t, answer.Header.CommandFlags, diam.ErrorFlag)
			Equal(t, resultOf(answer), diam.CommandUnsupported)
			Equal(t, bytes.HasPrefix(answer.AVPs, TextAVP(avp.SessionID, "s;1")) && bytes.HasSuffix(answer.AVPs, proxy), true)
		}
		f.grant(link)
	})
}

func TestDPRWithRebooting(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link, done := f.servers["a"].open(), f.debit()
		ccr := expect(t, link, diam.CreditControl)
		link.Send(peerRequest(diam.DisconnectPeer, NumberAVP(avp.DisconnectCause, 0)))
		Equal(t, resultOf(expect(t, link, diam.DisconnectPeer)), 2001)
		Equal(t, <-f.debit(), outcome{kind: Unavailable})
		link.Send(Answer(ccr, Result(2001)))
		Equal(t, <-done, outcome{code: 2001})
		Must(t, link.Close())
		closed := time.Now()
		f.grant(f.servers["a"].open())
		Equal(t, time.Since(closed) < time.Second, true)
	})
}

func TestDPRWithAnotherCauseMovesTrafficAndStaysAway(t *testing.T) {
	for _, cause := range []uint32{1, 2} {
		scripted(t, endpoints(Endpoint{"a", 1}, Endpoint{"b", 2}), func(t *testing.T, f *fixture) {
			a, b := f.servers["a"].open(), f.servers["b"].open()
			a.Send(peerRequest(diam.DisconnectPeer, NumberAVP(avp.DisconnectCause, cause)))
			Equal(t, resultOf(expect(t, a, diam.DisconnectPeer)), 2001)
			f.grant(b)
			Equal(t, a.Next(), nil)
			time.Sleep(29 * time.Second)
			Equal(t, f.servers["a"].dials.Load(), 1)
			f.grant(f.servers["a"].open())
		})
	}
}

func TestStoppingSendsDPR(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		link := f.servers["a"].open()
		go f.stop()
		dpr := expect(t, link, diam.DisconnectPeer)
		Equal(t, string(dpr.AVPs.Find(avp.DisconnectCause)), "\x00\x00\x00\x00")
		link.Send(Answer(dpr, Result(2001)))
		answered := time.Now()
		Equal(t, link.Next(), nil)
		Equal(t, time.Since(answered), 0)
		Lacks(t, f.log.String(), "WARN")
	})
}

func TestReconnectionBacksOff(t *testing.T) {
	scripted(t, nil, func(t *testing.T, f *fixture) {
		a := f.servers["a"]
		link := a.open()
		a.down.Store(true)
		Must(t, link.Close())
		time.Sleep(time.Second)
		early := a.dials.Load()
		time.Sleep(10 * time.Minute)
		// Pauses of 15 to 30 seconds in the end, after a few shorter ones.
		if late := a.dials.Load() - early; early < 4 || late < 20 || late > 46 {
			t.Errorf("%d dials in the first second, %d in the next ten minutes", early, late)
		}
		Equal(t, bytes.Count([]byte(f.log.String()), []byte("connection refused")), 1)
		a.down.Store(false)
		f.grant(a.reopen())
	})
}

func TestBrokenFramingClosesTheLink(t *testing.T) {
	for logged, bytes := range map[string][]byte{
		"over the limit": slices.Concat(Uint32(1<<24|codec.MaxMessageSize+4), make([]byte, 16)),
		"shorter than":   slices.Concat(Uint32(1<<24|4), make([]byte, 16)),
		"not Diameter":   []byte("HTTP/1.1 400 Bad Request\r\n"),
	} {
		scripted(t, nil, func(t *testing.T, f *fixture) {
			link, done := f.servers["a"].open(), f.debit()
			expect(t, link, diam.CreditControl)
			link.Send(bytes)
			Equal(t, <-done, outcome{kind: Lost})
			synctest.Wait()
			Contains(t, f.log.String(), logged)
		})
	}
}
