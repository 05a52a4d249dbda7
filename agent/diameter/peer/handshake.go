package peer

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// readBufferSize lets one read take in a few hundred answers.
const readBufferSize = 64 << 10

// remote is what a peer said of itself in the capabilities exchange.
type remote struct {
	host, realm  string
	applications []uint32
	relay        bool
	stateID      uint32
}

func remoteOf(m *codec.Message) remote {
	r := remote{host: string(m.AVPs.Find(avp.OriginHost)), realm: string(m.AVPs.Find(avp.OriginRealm)), applications: advertised(m.AVPs)}
	r.relay = slices.Contains(r.applications, relayApplication)
	r.stateID, _ = m.AVPs.Uint32(avp.OriginStateID)
	return r
}

// transport is a connection, and what the capabilities exchange has told of it.
type transport struct {
	conn     net.Conn
	socket   net.Conn // under conn's TLS, if any; closing it never blocks
	from     string   // the peer's address
	reader   *bufio.Reader
	remote   remote
	hopByHop uint32 // the last id used
}

func newTransport(socket net.Conn) *transport {
	t := &transport{conn: socket, socket: socket, hopByHop: rand.Uint32()}
	if address := socket.RemoteAddr(); address != nil {
		t.from = address.String()
	}
	return t
}

func (t *transport) readFirst() (codec.Message, error) {
	t.reader = bufio.NewReaderSize(t.conn, readBufferSize)
	return codec.ReadMessage(t.reader)
}

// write sends whole messages. With SCTP each must be a message of its own, or some peers drop the association.
func (t *transport) write(batch []byte) error {
	_, isSCTP := t.conn.(association)
	for len(batch) > 0 {
		size := len(batch)
		if isSCTP {
			size = int(binary.BigEndian.Uint32(batch) & 0xFFFFFF)
		}
		if _, err := t.conn.Write(batch[:size]); err != nil {
			return err
		}
		batch = batch[size:]
	}
	return nil
}

// open takes the initiator's way through RFC 6733, section 5.6, from Wait-Conn-Ack to the CEA.
// Even with an error it gives a transport, which may have a socket to close and the peer's name.
func (c *Client) open(ctx context.Context, e *endpoint) (*transport, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	socket, err := c.dial(ctx, e.Address)
	if err != nil {
		return &transport{}, err
	}
	c.setState(e, waitICEA)
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	t := newTransport(socket)
	err = c.secure(ctx, t, e.Address)
	if err == nil {
		err = c.exchangeCapabilities(t)
	}
	if !stop() {
		err = fmt.Errorf("no capabilities answer within %v", c.options.Timeout)
	}
	return t, err
}

func (c *Client) secure(ctx context.Context, t *transport, address string) error {
	if c.options.TLS == nil {
		return nil
	}
	if strings.HasPrefix(address, sctpScheme) {
		return errors.New("TLS over SCTP is not supported")
	}
	config := c.options.TLS()
	if config.ServerName == "" {
		config = config.Clone()
		hosts, _, _ := net.SplitHostPort(address)
		config.ServerName, _, _ = strings.Cut(hosts, ",")
	}
	secured := tls.Client(t.socket, config)
	t.conn = secured
	return secured.HandshakeContext(ctx)
}

func (c *Client) exchangeCapabilities(t *transport) error {
	cer, err := c.baseRequest(diam.CapabilitiesExchange, t.hopByHop, c.capabilities(localAddresses(t.socket))...)
	if err != nil {
		return err
	}
	if _, err := t.conn.Write(cer); err != nil {
		return err
	}
	cea, err := t.readFirst()
	if err != nil {
		return fmt.Errorf("no capabilities answer: %w", err)
	}
	if cea.IsRequest() || cea.Header.CommandCode != diam.CapabilitiesExchange || cea.Header.HopByHopID != t.hopByHop {
		return fmt.Errorf("expected the capabilities answer, got command %d", cea.Header.CommandCode)
	}
	t.remote = remoteOf(&cea)
	if result, _ := cea.ResultCode(); result/1000 != 2 {
		return fmt.Errorf("the peer refused %s with Result-Code %d %.200s", c.options.OriginHost, result, refusalReason(result, cea.AVPs))
	}
	if t.remote.host == "" || t.remote.realm == "" {
		return errors.New("the capabilities answer lacks Origin-Host or Origin-Realm")
	}
	return c.checkApplications(t.remote)
}

func (c *Client) checkApplications(peer remote) error {
	ours := slices.Concat(c.options.Applications())
	if !peer.relay && !slices.ContainsFunc(ours, peer.offers) {
		return fmt.Errorf("no common application: the peer offers %.200s and we offer %v; see auth_application_id", fmt.Sprint(peer.applications), ours)
	}
	return nil
}

func (r *remote) offers(application uint32) bool { return slices.Contains(r.applications, application) }

func refusalReason(result uint32, avps codec.AVPs) string {
	reason := string(avps.Find(avp.ErrorMessage))
	switch result {
	case diam.UnknownPeer:
		return "(it does not know this origin_host) " + reason
	case diam.NoCommonApplication:
		return "(no common application; see auth_application_id) " + reason
	}
	return reason
}
