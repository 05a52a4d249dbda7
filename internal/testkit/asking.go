package testkit

import (
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// AskingPeer is a scripted peer that also makes requests of its own, over its latest link.
type AskingPeer struct {
	Port string
	// Seen has a line for each message beyond the base protocol.
	Seen Output

	link    atomic.Pointer[Link]
	serial  atomic.Uint32
	waiting sync.Map // a channel for each hop-by-hop id
}

// ServeAskingPeer is ServePeer for such a peer.
func ServeAskingPeer(t testing.TB, handle func(*Link, *codec.Message)) *AskingPeer {
	t.Helper()
	listener := Listen(t)
	p := &AskingPeer{Port: Port(listener)}
	Accept(t, listener, func(conn net.Conn) {
		link := NewLink(conn)
		p.link.Store(link)
		link.Converse(func(link *Link, m *codec.Message) {
			if m.IsRequest() {
				fmt.Fprintln(&p.Seen, "request", m.Header.CommandCode)
				handle(link, m)
			} else if answered, ok := p.waiting.LoadAndDelete(m.Header.HopByHopID); ok {
				fmt.Fprintln(&p.Seen, "answer", m.Header.CommandCode)
				answered.(chan *codec.Message) <- m
			}
		})
	})
	return p
}

// Ask sends a request of the credit-control application, and waits for its answer.
func (p *AskingPeer) Ask(t testing.TB, command uint32, session string, avps ...[]byte) *codec.Message {
	t.Helper()
	id, answered := p.serial.Add(1), make(chan *codec.Message, 1)
	p.waiting.Store(id, answered)
	header := diam.Header{CommandFlags: diam.RequestFlag | diam.ProxiableFlag, CommandCode: command, ApplicationID: 4, HopByHopID: id, EndToEndID: id}
	p.link.Load().Send(Wire(header, TextAVP(avp.SessionID, session), TextAVP(avp.OriginHost, peerHost), slices.Concat(avps...)))
	select {
	case answer := <-answered:
		return answer
	case <-time.After(Patience):
		t.Fatalf("command %d got no answer", command)
		return nil
	}
}
