package test

import (
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestShutdownOrder(t *testing.T) {
	RealTime(t)
	var received Output
	held, listener := make(chan func(), 2), Listen(t)
	Accept(t, listener, func(conn net.Conn) {
		NewLink(Tap(conn, &received)).Converse(func(link *Link, m *codec.Message) { held <- func() { link.Send(Answer(m, Result(2001))) } })
	})
	path := Setup{Files: debitFiles, Logic: Params{"edr_file": "edr", "script_timeout": "30"}, Diameter: Params{"remote_port": Port(listener), "server_timeout": "30"}}.Write(t)
	g := Program.Start(t, nil, "serve", "--config", path, "--shutdown-notice", "3s")
	g.AwaitReady(t)
	responses := make(chan Response)
	go func() { responses <- g.Call("Debit", "") }()
	running := <-held

	g.Signal(syscall.SIGTERM)
	Eventually(t, "readiness fails", func() bool { return !g.Ready() })
	go func() { responses <- g.Call("Debit", "") }()
	(<-held)()
	(<-responses).Want(t, 200)

	Eventually(t, "the notice is over", func() bool { return g.Get(g.URL).Status == 0 })
	g.Get(g.AdminURL+"healthz").Want(t, 200)
	dpr := string(Uint32(diam.RequestFlag<<24 | diam.DisconnectPeer))
	Lacks(t, received.String(), dpr)
	running()
	(<-responses).Want(t, 200, "<result>2001</result>")
	Equal(t, g.Wait(t), 0)
	Contains(t, received.String(), dpr)
	Equal(t, strings.Count(ReadFile(t, filepath.Join(filepath.Dir(path), "edr")), "DONE"), 2)
}

// balancer does what a Kubernetes Service does: it gives each new connection to a replica that
// was ready when last asked, leaves open connections alone, and never tries anything twice.
type balancer struct {
	replicas [2]atomic.Pointer[Instance]
	ready    [2]atomic.Bool
	turn     atomic.Uint32
}

func (b *balancer) follow(t *testing.T) {
	for ; t.Context().Err() == nil; time.Sleep(50 * time.Millisecond) {
		for i := range b.replicas {
			b.ready[i].Store(b.replicas[i].Load().Ready())
		}
	}
}

func (b *balancer) forward(client net.Conn) {
	defer client.Close()
	i := b.turn.Add(1) % 2
	if !b.ready[i].Load() {
		i = 1 - i
	}
	replica, err := net.Dial("tcp", strings.Trim(strings.TrimPrefix(b.replicas[i].Load().URL, "http:"), "/"))
	if err != nil {
		return
	}
	go func() { _, _ = io.Copy(replica, client); replica.Close() }()
	_, _ = io.Copy(client, replica)
}

func TestRollingRestartUnderLoadFailsNoRequest(t *testing.T) {
	RealTime(t)
	port, ledger := Simulate(t, map[string]string{Subscriber: "1000000"})
	var b balancer
	start := func(i int) {
		setup := Setup{Files: Example(t), Logic: Params{"edr_enabled": "no"}, Diameter: Params{"remote_port": port, "origin_host": fmt.Sprintf("gw-%d.example.net", i)}}
		b.replicas[i].Store(Program.Start(t, nil, "serve", "--config", setup.Write(t)))
	}
	start(0)
	start(1)
	go b.follow(t)
	bothReady := func() bool { return b.ready[0].Load() && b.ready[1].Load() }
	Eventually(t, "both are ready", bothReady)
	listener := Listen(t)
	Accept(t, listener, b.forward)
	client := NewClient(t, "http://"+listener.Addr().String()+"/", "")

	var done atomic.Bool
	var calls atomic.Int64
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			for n := int64(0); n < 200_000 && !done.Load() && !t.Failed(); time.Sleep(2 * time.Millisecond) {
				n = calls.Add(1)
				client.Call("ChargeAmount", Payment(Subscriber, "0.01", fmt.Sprint(n))).Want(t, 200)
			}
		})
	}
	stop := sync.OnceFunc(func() { done.Store(true); callers.Wait() })
	defer stop()
	for i := range b.replicas {
		old := b.replicas[i].Load()
		Eventually(t, "the replica has traffic", func() bool { return old.Metric("tollbridge_soap_requests_total") > 100 })
		old.Signal(syscall.SIGTERM)
		Equal(t, old.Wait(t), 0)
		start(i)
		Eventually(t, "both are ready again", bothReady)
	}
	stop()
	Equal(t, int64(len(Ledger(t, ledger.String()))), calls.Load())
	t.Logf("%d charges", calls.Load())
}
