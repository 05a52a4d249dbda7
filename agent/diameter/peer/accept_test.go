package peer

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// door is a listener on pipes.
type door struct {
	t      *testing.T
	conns  chan net.Conn
	closed chan struct{}
	close  func()
	stop   func()
}

type from struct {
	net.Conn
	ip string
}

func (f from) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(f.ip), Port: 40000} }

func (d *door) Accept() (net.Conn, error) {
	select {
	case conn := <-d.conns:
		return conn, nil
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *door) Close() error   { d.close(); return nil }
func (d *door) Addr() net.Addr { return &net.TCPAddr{} }

func openDoor(t *testing.T, c *Client) *door {
	d := &door{t: t, conns: make(chan net.Conn), closed: make(chan struct{})}
	d.close = sync.OnceFunc(func() { close(d.closed) })
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { c.Accept(ctx, d) })
	d.stop = func() { cancel(); running.Wait() }
	t.Cleanup(d.stop)
	return d
}

func (d *door) connect(ip string) *Link {
	ours, theirs := net.Pipe()
	d.conns <- from{ours, ip}
	return NewLink(theirs)
}

func cerOf(host string, avps ...[]byte) []byte {
	if avps == nil {
		avps = [][]byte{TextAVP(avp.OriginRealm, "example.net"), NumberAVP(avp.AuthApplicationID, 4)}
	}
	return Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: diam.CapabilitiesExchange, HopByHopID: 5, EndToEndID: 6},
		append([][]byte{TextAVP(avp.OriginHost, host)}, avps...)...)
}

func (d *door) knock(host string) (*Link, *codec.Message) {
	d.t.Helper()
	link := d.connect("192.0.2.1")
	link.Send(cerOf(host))
	cea := expect(d.t, link, diam.CapabilitiesExchange)
	synctest.Wait()
	return link, cea
}

func prove(t *testing.T, link *Link) {
	t.Helper()
	for range 3 {
		link.Send(Answer(expect(t, link, diam.DeviceWatchdog), Result(2001)))
	}
	synctest.Wait()
}

func listening(callers ...Caller) func(*Options) {
	return func(o *Options) { o.Endpoints, o.Callers = nil, callers }
}

func TestAcceptedLinkCarriesRequestsAndEndsWithDPR(t *testing.T) {
	scripted(t, listening(Caller{Host: "ocs.example.net"}), func(t *testing.T, f *fixture) {
		d := openDoor(t, f.Client)
		Equal(t, f.state(), Initial)
		link, cea := d.knock("OCS.example.net")
		Equal(t, resultOf(cea), 2001)
		Equal(t, cea.Header.HopByHopID, 5)
		for _, code := range []uint32{avp.OriginHost, avp.OriginRealm, avp.HostIPAddress, avp.VendorID, avp.ProductName, avp.AuthApplicationID} {
			Equal(t, cea.AVPs.Find(code) != nil, true)
		}
		time.Sleep(10 * time.Second) // the limit for the CER has no hold on the link
		Equal(t, string(f.grant(link).AVPs.Find(avp.DestinationHost)), "OCS.example.net")
		link.Send(peerRequest(diam.DeviceWatchdog))
		Equal(t, resultOf(expect(t, link, diam.DeviceWatchdog)), 2001)
		Equal(t, f.Status()[0].From, "192.0.2.1:40000")
		Equal(t, f.metric("tollbridge_diameter_peer_up"), 1)

		second, cea := d.knock("ocs.example.net")
		Equal(t, resultOf(cea), 4003)
		Equal(t, second.Next() == nil, true)
		f.grant(link)

		Must(t, link.Close())
		link, _ = d.knock("ocs.example.net")
		Equal(t, f.state(), Reopen)
		prove(t, link)
		f.grant(link)

		go d.stop()
		link.Send(Answer(expect(t, link, diam.DisconnectPeer), Result(2001)))
		Equal(t, link.Next() == nil, true)
	})
}

func TestOnlyListedPeersAreAdmitted(t *testing.T) {
	callers := []Caller{
		{Host: "*.dra.example.net"},
		{Host: "fixed.dra.example.net", Addresses: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/28")}},
		{Host: "pinned.dra.example.net", Realm: "Example.NET"},
	}
	realm, credit := TextAVP(avp.OriginRealm, "example.net"), NumberAVP(avp.AuthApplicationID, 4)
	for name, c := range map[string]struct {
		ip     string
		cer    []byte
		result uint32
	}{
		"pattern":                      {"198.51.100.1", cerOf("a-1.dra.example.net"), 2001},
		"listed address":               {"192.0.2.15", cerOf("fixed.dra.example.net"), 2001},
		"other address beside pattern": {"192.0.2.16", cerOf("fixed.dra.example.net"), 3010},
		"pinned realm":                 {"192.0.2.1", cerOf("pinned.dra.example.net"), 2001},
		"other realm than the pinned":  {"192.0.2.1", cerOf("pinned.dra.example.net", TextAVP(avp.OriginRealm, "ocs.example.net"), credit), 3010},
		"unknown":                      {"192.0.2.1", cerOf("ocs.example.net"), 3010},
		"two labels":                   {"192.0.2.1", cerOf("a.b.dra.example.net"), 3010},
		"no label":                     {"192.0.2.1", cerOf(".dra.example.net"), 3010},
		"the pattern itself":           {"192.0.2.1", cerOf("*.dra.example.net"), 3010},
		"not a name":                   {"192.0.2.1", cerOf("\xff.dra.example.net"), 3010},
		"no realm":                     {"192.0.2.1", cerOf("a.dra.example.net", credit), 5005},
		"other application":            {"192.0.2.1", cerOf("a.dra.example.net", realm, NumberAVP(avp.AuthApplicationID, 1)), 5010},
		"relay":                        {"192.0.2.1", cerOf("a.dra.example.net", realm, NumberAVP(avp.AuthApplicationID, 0xFFFFFFFF)), 2001},
		"only in-band TLS":             {"192.0.2.1", cerOf("a.dra.example.net", realm, credit, NumberAVP(avp.InbandSecurityID, 1)), 5017},
	} {
		t.Run(name, func(t *testing.T) {
			scripted(t, listening(callers...), func(t *testing.T, f *fixture) {
				link := openDoor(t, f.Client).connect(c.ip)
				defer link.Close()
				link.Send(c.cer)
				cea := expect(t, link, diam.CapabilitiesExchange)
				synctest.Wait()
				Equal(t, resultOf(cea), c.result)
				Equal(t, cea.Header.CommandFlags&diam.ErrorFlag != 0, c.result == 3010)
				if c.result == 2001 {
					f.grant(link)
					return
				}
				Equal(t, link.Next() == nil, true)
				Equal(t, <-f.debit(), outcome{kind: Unavailable})
				Equal(t, f.metric("tollbridge_diameter_refused_connections_total"), 1)
			})
		})
	}
}

func TestConnectionsWithoutCERAreLimited(t *testing.T) {
	scripted(t, listening(Caller{Host: "ocs.example.net"}), func(t *testing.T, f *fixture) {
		d := openDoor(t, f.Client)
		rude := d.connect("192.0.2.9")
		rude.Send(peerRequest(diam.DeviceWatchdog))
		Equal(t, rude.Next() == nil, true)

		began := time.Now()
		var idle []*Link
		for range maxStrangers + 10 {
			idle = append(idle, d.connect("192.0.2.9"))
		}
		Equal(t, idle[9].Next() == nil, true)
		link, cea := d.knock("ocs.example.net")
		defer link.Close()
		Equal(t, resultOf(cea), 2001)
		Equal(t, time.Since(began), 0)
		Equal(t, idle[len(idle)-1].Next() == nil, true)
		Equal(t, time.Since(began), 5*time.Second)
		f.grant(link)
	})
}
