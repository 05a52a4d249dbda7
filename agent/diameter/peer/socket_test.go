package peer

import (
	"context"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// An operator who finds no debit at the server settles it as not carried out. It must not arrive after that.
func TestNothingArrivesAfterALinkToAPeerThatStoppedReadingHasClosed(t *testing.T) {
	t.Run("by the watchdog", func(t *testing.T) {
		t.Parallel()
		Equal(t, debitsAfterTheClose(t, time.Second, func(context.CancelFunc) {}), 0)
	})
	t.Run("by a shutdown", func(t *testing.T) {
		t.Parallel()
		Equal(t, debitsAfterTheClose(t, time.Hour, func(stop context.CancelFunc) { stop() }), 0)
	})
}

// debitsAfterTheClose has a server read again once its link has closed. afterWrite runs when the client's queue is empty.
func debitsAfterTheClose(t *testing.T, watchdog time.Duration, afterWrite func(stop context.CancelFunc)) (debits int) {
	listener := Listen(t)
	var log Output
	client := NewClient(Options{
		Endpoints: []Endpoint{{listener.Addr().String(), 1}}, OriginHost: "gw.example.net", OriginRealm: "example.net", AuthApplications: []uint32{4},
		Timeout: Patience, Watchdog: watchdog, MaxReconnect: time.Hour, Logger: log.Logger(), Registerer: prometheus.NewRegistry(),
	})
	ctx, stop := context.WithCancel(t.Context())
	var running, requests sync.WaitGroup
	running.Go(func() { client.Run(ctx) })
	defer running.Wait()
	defer stop()

	conn, err := listener.Accept()
	Must(t, err)
	defer conn.Close()
	Must(t, conn.(*net.TCPConn).SetReadBuffer(4096))
	server := NewLink(conn)
	server.Send(Answer(expect(t, server, diam.CapabilitiesExchange), Result(2001), NumberAVP(avp.AuthApplicationID, 4)))
	Eventually(t, "the link is open", client.WasOpen)

	send := func(command uint32, avps ...*diam.AVP) {
		queued := make(chan struct{}, 2)
		requests.Go(func() {
			_, _ = client.Do(&Request{Command: command, AVPs: avps, Deadline: time.Now().Add(Patience), Observe: func(*codec.Message) { queued <- struct{}{} }})
			queued <- struct{}{}
		})
		<-queued
	}
	// The first is more than the server's kernel takes, so the debits wait in ours.
	send(diam.Accounting, octets(avp.Class, strings.Repeat("x", 256<<10)))
	for range 17 {
		send(diam.CreditControl)
	}
	l := client.endpoints()[0].link.Load()
	Eventually(t, "the queue is empty", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.queued == 0
	})
	afterWrite(stop)
	requests.Wait()
	<-l.closed

	Must(t, conn.(*net.TCPConn).SetReadBuffer(1<<20))
	for m := server.Next(); m != nil; m = server.Next() {
		if m.Header.CommandCode == diam.CreditControl {
			debits++
		}
	}
	return debits
}
