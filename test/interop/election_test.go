//go:build interop

package interop

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	elections       = 100
	electionsAtOnce = 10
	// maxSkew varies which side's CER is read first.
	maxSkew = 3 * time.Millisecond
)

func TestBothSidesDialAtOnceWithErlangOTP(t *testing.T) {
	otp := startDiallingOTP(t)
	// The peer is ocs.example.net.
	for name, prefix := range map[string]string{"our name is lower": "gw", "our name is higher": "pay"} {
		t.Run(name, func(t *testing.T) {
			var accepted atomic.Int32
			Parallel(electionsAtOnce, elections, func(round int) {
				t.Run(fmt.Sprint(round), func(t *testing.T) {
					// A name that OTP has seen before would have to pass its watchdog's slow REOPEN.
					if holdElection(t, otp, fmt.Sprintf("%s%d.example.net", prefix, round)) {
						accepted.Add(1)
					}
				})
			})
			Equal(t, strings.Count(otp.String(), "ccr "+prefix), elections)
			t.Logf("in %d of %d elections, the link that stayed was the one that OTP dialled", accepted.Load(), elections)
		})
	}
}

// holdElection reports whether the link that stayed is the one that we accepted.
func holdElection(t *testing.T, otp *diallingOTP, host string) bool {
	both := newCrossing(Listen(t))
	var log Output
	client := peer.NewClient(peer.Options{
		Name: "OCS", OriginHost: host, OriginRealm: "example.net", AuthApplications: []uint32{4},
		Endpoints: []peer.Endpoint{{Address: "127.0.0.1:" + otp.port}}, Dial: both.dial,
		Callers: []peer.Caller{{Host: "ocs.example.net"}},
		Timeout: 5 * time.Second, Watchdog: 30 * time.Second, MaxReconnect: 30 * time.Second,
		Logger: log.Logger(), Registerer: prometheus.NewRegistry(),
	})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer func() {
		cancel()
		running.Wait()
		if t.Failed() {
			t.Logf("the log of %s:\n%.5000s", host, log.String())
		}
	}()
	running.Go(func() { client.Run(ctx) })
	running.Go(func() { client.Accept(ctx, both) })
	otp.tell(t, "dial "+Port(both))
	defer otp.tell(t, "hangup "+Port(both))

	Eventually(t, "both sides have one link", func() bool {
		return both.open.Load() == 1 && len(usableLinks(client)) == 1 && otp.links(t, host) == "1"
	})
	session := debit(t, client)
	otp.Await(t, "ccr "+session+"\n")
	Equal(t, otp.links(t, host), "1")
	links := usableLinks(client)
	if len(links) != 1 {
		t.Fatalf("after the debit, the usable links are %v", links)
	}
	return links[0].Accepted
}

func usableLinks(client *peer.Client) (usable []peer.Status) {
	for _, status := range client.Status() {
		if status.State == peer.Okay {
			usable = append(usable, status)
		}
	}
	return usable
}

// debit returns the Session-Id of a debit that has been granted.
func debit(t *testing.T, client *peer.Client) string {
	request := &peer.Request{
		Command: diam.CreditControl, Application: 4, Proxiable: true, SessionID: client.NewSessionID(), Deadline: time.Now().Add(Patience),
		AVPs: []*diam.AVP{
			diam.NewAVP(avp.AuthApplicationID, avp.Mbit, 0, datatype.Unsigned32(4)),
			diam.NewAVP(avp.ServiceContextID, avp.Mbit, 0, datatype.UTF8String("32274@3gpp.org")),
			diam.NewAVP(avp.CCRequestType, avp.Mbit, 0, datatype.Enumerated(4)),
			diam.NewAVP(avp.CCRequestNumber, avp.Mbit, 0, datatype.Unsigned32(0)),
			diam.NewAVP(avp.RequestedAction, avp.Mbit, 0, datatype.Enumerated(0)),
		},
	}
	answer, failure := client.Do(request)
	if failure != nil {
		t.Fatal(failure)
	}
	result, _ := answer.AVPs.Uint32(avp.ResultCode)
	Equal(t, result, diam.Success)
	return request.SessionID
}

// crossing holds back each side's first connection until the other's is made, so that the two always cross.
// It also counts the sockets that we have open.
type crossing struct {
	net.Listener
	dialled, accepted         chan struct{}
	markDialled, markAccepted func()
	open                      atomic.Int32
}

func newCrossing(listener net.Listener) *crossing {
	c := &crossing{Listener: listener, dialled: make(chan struct{}), accepted: make(chan struct{})}
	c.markDialled = sync.OnceFunc(func() { close(c.dialled) })
	c.markAccepted = sync.OnceFunc(func() { close(c.accepted) })
	return c
}

func (c *crossing) dial(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return c.meet(conn, c.markDialled, c.accepted), nil
}

func (c *crossing) Accept() (net.Conn, error) {
	conn, err := c.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return c.meet(conn, c.markAccepted, c.dialled), nil
}

func (c *crossing) meet(conn net.Conn, arrive func(), other <-chan struct{}) net.Conn {
	c.open.Add(1)
	arrive()
	select {
	case <-other:
	case <-time.After(Patience):
	}
	time.Sleep(rand.N(maxSkew))
	return &countedConn{conn.(*net.TCPConn), sync.OnceFunc(func() { c.open.Add(-1) })}
}

type countedConn struct {
	*net.TCPConn
	uncount func()
}

func (c *countedConn) Close() error {
	c.uncount()
	return c.TCPConn.Close()
}

// diallingOTP listens, dials when it is told to, and allows each peer one link.
type diallingOTP struct {
	*Process
	port      string
	input     io.Writer
	questions atomic.Int32
}

func startDiallingOTP(t *testing.T) *diallingOTP {
	port := FreePort(t)
	cmd := exec.Command(Need(t, "escript"), "testdata/ocs.escript", port, "dialling")
	input, err := cmd.StdinPipe()
	Must(t, err)
	otp := &diallingOTP{Process: Start(t, cmd), port: port, input: input}
	otp.Await(t, "listening")
	return otp
}

func (o *diallingOTP) tell(t *testing.T, command string) {
	_, err := fmt.Fprintln(o.input, command)
	Must(t, err)
}

// links asks how many links OTP has open to a host.
func (o *diallingOTP) links(t *testing.T, host string) string {
	label := o.questions.Add(1)
	o.tell(t, fmt.Sprintf("links %d %s", label, host))
	return o.Find(t, fmt.Sprintf(`links %d (\d+)\n`, label))
}
