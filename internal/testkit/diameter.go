package testkit

import (
	"bufio"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// FromHex reads bytes that are written with spaces between them.
func FromHex(text string) []byte {
	bytes, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return bytes
}

// AVP spells out a mandatory IETF AVP, with none of the product's code.
func AVP(code uint32, data ...[]byte) []byte { return wireAVP(code, avp.Mbit, slices.Concat(data...)) }

// VendorAVP spells out an AVP with the V flag.
func VendorAVP(vendor, code uint32, data ...[]byte) []byte {
	return wireAVP(code, avp.Vbit|avp.Mbit, slices.Concat(Uint32(vendor), slices.Concat(data...)))
}

func wireAVP(code, flags uint32, rest []byte) []byte {
	return slices.Concat(Uint32(code), Uint32(flags<<24|uint32(8+len(rest))), rest, make([]byte, -len(rest)&3))
}

// Uint32 gives four bytes in network order.
func Uint32(n uint32) []byte { return binary.BigEndian.AppendUint32(nil, n) }

// NumberAVP spells out a 32-bit AVP.
func NumberAVP(code, n uint32) []byte { return AVP(code, Uint32(n)) }

// TextAVP spells out a string AVP.
func TextAVP(code uint32, text string) []byte { return AVP(code, []byte(text)) }

// Wire spells out a message.
func Wire(header diam.Header, avps ...[]byte) []byte {
	body := slices.Concat(avps...)
	header.Version = 1
	header.MessageLength = uint32(diam.HeaderLength + len(body))
	return append(header.Serialize(), body...)
}

// Answer spells out an answer with the request's Session-Id, and then the AVPs.
func Answer(request *codec.Message, avps ...[]byte) []byte {
	header := request.Header
	header.CommandFlags &= diam.ProxiableFlag
	var session []byte
	if id := request.AVPs.Find(avp.SessionID); id != nil {
		session = AVP(avp.SessionID, id)
	}
	return Wire(header, session, slices.Concat(avps...))
}

// Result spells out a Result-Code and the origin of a test peer.
func Result(code uint32) []byte { return ResultFrom(peerHost, code) }

const peerHost = "ocs.example.net"

// Link is a scripted peer's end of a connection.
type Link struct {
	net.Conn
	reader *bufio.Reader
}

// NewLink wraps a connection.
func NewLink(conn net.Conn) *Link { return &Link{conn, bufio.NewReader(conn)} }

type tap struct {
	net.Conn
	reader io.Reader
}

func (t tap) Read(p []byte) (int, error) { return t.reader.Read(p) }

// Tap keeps a copy of what is read from a connection.
func Tap(conn net.Conn, kept io.Writer) net.Conn { return tap{conn, io.TeeReader(conn, kept)} }

// Next returns the next message, or nil once the connection has ended.
func (l *Link) Next() *codec.Message {
	message, err := codec.ReadMessage(l.reader)
	if err != nil {
		return nil
	}
	return &message
}

// Send writes the messages in one piece. A closed connection shows in what the test then observes.
func (l *Link) Send(messages ...[]byte) { _, _ = l.Write(slices.Concat(messages...)) }

// Converse answers the base protocol, offering whatever the CER offered, and passes other requests to handle.
func (l *Link) Converse(handle func(*Link, *codec.Message)) { l.ConverseAs(peerHost, handle) }

// ConverseAs is Converse under another identity.
func (l *Link) ConverseAs(host string, handle func(*Link, *codec.Message)) {
	defer l.Close()
	for m := l.Next(); m != nil; m = l.Next() {
		switch m.Header.CommandCode {
		case diam.CapabilitiesExchange:
			l.Send(Answer(m, ResultFrom(host, diam.Success), AVP(avp.AuthApplicationID, m.AVPs.Find(avp.AuthApplicationID))))
		case diam.DeviceWatchdog, diam.DisconnectPeer:
			l.Send(Answer(m, ResultFrom(host, diam.Success)))
		default:
			handle(l, m)
		}
	}
}

// ServePeer runs a scripted peer on a free loopback port until the test ends, and returns the port.
func ServePeer(t testing.TB, handle func(*Link, *codec.Message)) string {
	t.Helper()
	return ServeNamedPeer(t, peerHost, handle)
}

// Listen opens a free loopback port until the test ends.
func Listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Accept serves each connection until the test ends.
func Accept(t testing.TB, listener net.Listener, serve func(net.Conn)) {
	var (
		served sync.WaitGroup
		conns  []net.Conn
		done   = make(chan struct{})
	)
	go func() {
		defer close(done)
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conns = append(conns, conn)
			served.Go(func() { serve(conn) })
		}
	}()
	t.Cleanup(func() {
		_ = listener.Close()
		<-done
		for _, conn := range conns {
			_ = conn.Close()
		}
		served.Wait()
	})
}

// Port returns a listener's port.
func Port(listener net.Listener) string {
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

// ResultFrom spells out a Result-Code and the origin of a named node.
func ResultFrom(host string, code uint32) []byte {
	return slices.Concat(NumberAVP(avp.ResultCode, code), TextAVP(avp.OriginHost, host), TextAVP(avp.OriginRealm, "example.net"))
}

// ServeNamedPeer is ServePeer for a node with an identity of its own.
func ServeNamedPeer(t testing.TB, host string, handle func(*Link, *codec.Message)) string {
	t.Helper()
	listener := Listen(t)
	Accept(t, listener, func(conn net.Conn) { NewLink(conn).ConverseAs(host, handle) })
	return Port(listener)
}
