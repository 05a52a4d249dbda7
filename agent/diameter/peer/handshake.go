package peer

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// readBufferSize lets one read take in a few hundred answers.
const readBufferSize = 64 << 10

// remote is what a peer said of itself in its CEA.
type remote struct {
	host, realm string
	relay       bool
	stateID     uint32
}

// transport is a connection that has passed the capabilities exchange.
type transport struct {
	conn     net.Conn
	socket   net.Conn // under conn's TLS, if any; closing it never blocks
	reader   *bufio.Reader
	remote   remote
	hopByHop uint32 // the last id used
}

// open takes the initiator's way through RFC 6733, section 5.6: Closed, Wait-Conn-Ack, Wait-I-CEA, I-Open.
func (c *Client) open(ctx context.Context, address string) (*transport, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	socket, err := c.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	t := &transport{conn: socket, socket: socket, hopByHop: rand.Uint32()}
	if err = c.secure(ctx, t, address); err == nil {
		err = c.exchangeCapabilities(t)
	}
	if !stop() {
		err = fmt.Errorf("no capabilities answer within %v", c.options.Timeout)
	}
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	return t, nil
}

// dialTCP resolves the name on every call, so a peer that moved is found again.
func (c *Client) dialTCP(ctx context.Context, address string) (net.Conn, error) {
	var dialer net.Dialer
	if c.options.LocalHost != "" {
		local, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(c.options.LocalHost, "0"))
		if err != nil {
			return nil, fmt.Errorf("local_host: %w", err)
		}
		dialer.LocalAddr = local
	}
	return dialer.DialContext(ctx, "tcp", address)
}

func (c *Client) secure(ctx context.Context, t *transport, address string) error {
	if c.options.TLS == nil {
		return nil
	}
	config := c.options.TLS()
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(address)
	}
	secured := tls.Client(t.socket, config)
	t.conn = secured
	return secured.HandshakeContext(ctx)
}

func (c *Client) exchangeCapabilities(t *transport) error {
	local := netip.IPv4Unspecified()
	if address, ok := t.conn.LocalAddr().(*net.TCPAddr); ok {
		local = address.AddrPort().Addr()
	}
	cer, err := c.baseRequest(diam.CapabilitiesExchange, t.hopByHop, c.capabilities(local)...)
	if err != nil {
		return err
	}
	if _, err := t.conn.Write(cer); err != nil {
		return err
	}
	t.reader = bufio.NewReaderSize(t.conn, readBufferSize)
	cea, err := codec.ReadMessage(t.reader)
	if err != nil {
		return fmt.Errorf("no capabilities answer: %w", err)
	}
	if cea.IsRequest() || cea.Header.CommandCode != diam.CapabilitiesExchange || cea.Header.HopByHopID != t.hopByHop {
		return fmt.Errorf("expected the capabilities answer, got command %d", cea.Header.CommandCode)
	}
	t.remote, err = c.acceptCapabilities(&cea)
	return err
}

func (c *Client) acceptCapabilities(cea *codec.Message) (remote, error) {
	if result, _ := cea.ResultCode(); result/1000 != 2 {
		return remote{}, fmt.Errorf("the peer refused %s with Result-Code %d %.200s",
			c.options.OriginHost, result, refusalReason(result, cea.AVPs))
	}
	theirs, ours := advertised(cea.AVPs), slices.Concat(c.options.Applications())
	peer := remote{
		host:  string(cea.AVPs.Find(avp.OriginHost)),
		realm: string(cea.AVPs.Find(avp.OriginRealm)),
		relay: slices.Contains(theirs, relayApplication),
	}
	peer.stateID, _ = cea.AVPs.Uint32(avp.OriginStateID)
	if peer.host == "" || peer.realm == "" {
		return remote{}, errors.New("the capabilities answer lacks Origin-Host or Origin-Realm")
	}
	if !peer.relay && !slices.ContainsFunc(ours, func(id uint32) bool { return slices.Contains(theirs, id) }) {
		return remote{}, fmt.Errorf("no common application: the peer offers %v and we offer %v; see auth_application_id", theirs, ours)
	}
	return peer, nil
}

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
