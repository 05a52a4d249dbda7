package peer

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// fixture is a client with its default timers, on a simulated clock. The test plays its peers over pipes.
type fixture struct {
	*Client
	t        *testing.T
	log      Output
	registry *prometheus.Registry
	servers  map[string]*server
	stop     func()
}

type server struct {
	t     *testing.T
	down  atomic.Bool
	dials atomic.Int32
	conns chan net.Conn
}

func scripted(t *testing.T, adjust func(*Options), test func(*testing.T, *fixture)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t, registry: prometheus.NewRegistry(), servers: map[string]*server{}}
		options := Options{
			Name: "OCS", Endpoints: []Endpoint{{"a", 1}}, OriginHost: "gw.example.net", OriginRealm: "example.org", AuthApplications: []uint32{4},
			AddressPeer: true, Timeout: 5 * time.Second, Watchdog: 30 * time.Second, MaxReconnect: 30 * time.Second,
			Logger: f.log.Logger(), Registerer: f.registry,
		}
		if adjust != nil {
			adjust(&options)
		}
		for _, e := range options.Endpoints {
			f.servers[e.Address] = &server{t: t, conns: make(chan net.Conn)}
		}
		f.Client = NewClient(options)
		f.dial = func(ctx context.Context, address string) (net.Conn, error) { return f.servers[address].dial(ctx) }
		ctx, cancel := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { f.Run(ctx) })
		f.stop = func() { cancel(); running.Wait() }
		defer f.stop()
		test(t, f)
		synctest.Wait()
		Equal(t, f.metric("tollbridge_diameter_pending"), 0)
	})
}

func (s *server) dial(ctx context.Context) (net.Conn, error) {
	if s.dials.Add(1); s.down.Load() {
		return nil, errors.New("connection refused")
	}
	ours, theirs := net.Pipe()
	select {
	case s.conns <- theirs:
		return ours, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func expect(t *testing.T, link *Link, command uint32) *codec.Message {
	t.Helper()
	m := link.Next()
	if m == nil || m.Header.CommandCode != command {
		t.Fatalf("got %+v, want command %d", m, command)
	}
	return m
}

// answerCER takes the next connection and answers its CER with these AVPs.
func (s *server) answerCER(avps ...[]byte) *Link {
	s.t.Helper()
	link := NewLink(<-s.conns)
	link.Send(Answer(expect(s.t, link, diam.CapabilitiesExchange), avps...))
	synctest.Wait()
	return link
}

func (s *server) open() *Link {
	s.t.Helper()
	return s.answerCER(Result(2001), NumberAVP(avp.AuthApplicationID, 4))
}

// reopen is open for a link that has to prove itself after a failure.
func (s *server) reopen() *Link {
	s.t.Helper()
	link := s.open()
	for range 3 {
		link.Send(Answer(expect(s.t, link, diam.DeviceWatchdog), Result(2001)))
	}
	synctest.Wait()
	return link
}

// outcome is a result code, or the kind of error.
type outcome struct {
	code uint32
	kind Kind
	user string
}

func (f *fixture) send(request *Request) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		answer, failure := f.Do(request)
		if failure != nil {
			done <- outcome{kind: failure.Kind}
			return
		}
		code, _ := answer.ResultCode()
		done <- outcome{code: code, user: string(answer.AVPs.Find(avp.UserName))}
	}()
	synctest.Wait()
	return done
}

func (f *fixture) debitWithin(limit time.Duration, avps ...*diam.AVP) <-chan outcome {
	return f.send(&Request{Command: diam.CreditControl, Application: 4, Proxiable: true,
		SessionID: f.NewSessionID(), AVPs: avps, Deadline: time.Now().Add(limit)})
}

func (f *fixture) debit(avps ...*diam.AVP) <-chan outcome {
	return f.debitWithin(5*time.Second, avps...)
}

// grant shows that the next debit goes over this link and succeeds.
func (f *fixture) grant(link *Link) *codec.Message {
	f.t.Helper()
	done := f.debit()
	request := expect(f.t, link, diam.CreditControl)
	link.Send(Answer(request, Result(2001)))
	Equal(f.t, <-done, outcome{code: 2001})
	return request
}

// quiet shows that the client has nothing to say on this link.
func (f *fixture) quiet(link *Link) {
	f.t.Helper()
	Must(f.t, link.SetReadDeadline(time.Now().Add(time.Second)))
	if m := link.Next(); m != nil {
		f.t.Errorf("unexpected command %d", m.Header.CommandCode)
	}
	_ = link.SetReadDeadline(time.Time{})
}

func (f *fixture) metric(prefix string) float64 { return Sum(Scrape(f.registry), prefix) }

func (f *fixture) state() State {
	synctest.Wait()
	return f.Status()[0].State
}

func peerRequest(command uint32, avps ...[]byte) []byte {
	return Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: command, HopByHopID: 0, EndToEndID: 77},
		append(avps, TextAVP(avp.OriginHost, "ocs.example.net"), TextAVP(avp.OriginRealm, "example.net"))...)
}

func endpoints(list ...Endpoint) func(*Options) { return func(o *Options) { o.Endpoints = list } }

func resultOf(m *codec.Message) uint32 {
	code, _ := m.ResultCode()
	return code
}
