package ocs

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
	"github.com/fiorix/go-diameter/v4/diam/sm/smparser"
	"github.com/fiorix/go-diameter/v4/diam/sm/smpeer"
)

const (
	// redialAfter is far below the 30 seconds of RFC 6733's Tc, because someone is waiting at a terminal.
	redialAfter      = 250 * time.Millisecond
	handshakeTimeout = 5 * time.Second
)

// Dial makes one connection to a gateway.
type Dial func(ctx context.Context, address string) (net.Conn, error)

// Connect keeps a link open to each of the gateways, and answers on them until ctx ends. All share the accounts.
func Connect(ctx context.Context, dial Dial, addresses []string, options Options) {
	s := newServer(ctx, options)
	var gateways sync.WaitGroup
	for _, address := range addresses {
		gateways.Go(func() { s.stayConnected(ctx, dial, address) })
	}
	gateways.Wait()
}

func (s *server) stayConnected(ctx context.Context, dial Dial, address string) {
	log := s.Logger.With("gateway", address)
	lastFailure := ""
	for ctx.Err() == nil {
		conn, gateway, err := s.open(ctx, dial, address)
		switch {
		case err == nil:
			lastFailure = ""
			log.Info("simulated OCS connected", "host", string(gateway.OriginHost))
			s.serveLink(ctx, conn, gateway)
			log.Info("simulated OCS disconnected")
		case ctx.Err() == nil && err.Error() != lastFailure:
			lastFailure = err.Error()
			log.Warn("simulated OCS cannot connect, and keeps trying", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(redialAfter):
		}
	}
}

func (s *server) open(ctx context.Context, dial Dial, address string) (net.Conn, *smpeer.Metadata, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	socket, err := dial(ctx, address)
	if err != nil {
		return nil, nil, err
	}
	conn := s.links.add(socket)
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	gateway, err := s.exchangeCapabilities(conn)
	if !stop() {
		err = fmt.Errorf("no capabilities answer within %v", handshakeTimeout)
	}
	if err != nil {
		_ = conn.Close()
		return nil, nil, err
	}
	return conn, gateway, nil
}

// exchangeCapabilities does not use go-diameter's client, which cannot be cancelled and keeps one handshake for all its links.
func (s *server) exchangeCapabilities(conn net.Conn) (*smpeer.Metadata, error) {
	if _, err := s.capabilitiesRequest(conn.LocalAddr()).WriteTo(conn); err != nil {
		return nil, err
	}
	answer, err := diam.ReadMessage(conn, dict.Default)
	if err != nil {
		return nil, fmt.Errorf("no capabilities answer: %w", err)
	}
	if result, _ := value[datatype.Unsigned32](answer.AVP, avp.ResultCode); result != diam.Success {
		reason, _ := value[datatype.UTF8String](answer.AVP, avp.ErrorMessage)
		return nil, fmt.Errorf("the gateway refused %s with Result-Code %d %s", s.Host, uint32(result), string(reason))
	}
	var capabilities smparser.CEA
	if err := capabilities.Parse(answer, smparser.Client); err != nil {
		return nil, fmt.Errorf("the capabilities answer: %w", err)
	}
	return smpeer.FromCEA(&capabilities), nil
}

func (s *server) capabilitiesRequest(local net.Addr) *diam.Message {
	host := netip.IPv4Unspecified()
	if address, err := netip.ParseAddrPort(local.String()); err == nil {
		host = address.Addr().Unmap()
	}
	request := diam.NewRequest(diam.CapabilitiesExchange, 0, dict.Default)
	request.AddAVP(mandatory(avp.OriginHost, datatype.DiameterIdentity(s.Host)))
	request.AddAVP(mandatory(avp.OriginRealm, datatype.DiameterIdentity(s.Realm)))
	request.AddAVP(mandatory(avp.HostIPAddress, datatype.Address(host.AsSlice())))
	request.AddAVP(mandatory(avp.VendorID, datatype.Unsigned32(0)))
	request.AddAVP(diam.NewAVP(avp.ProductName, 0, 0, datatype.UTF8String(productName)))
	if stateID := s.stateID.Load(); stateID != 0 {
		request.AddAVP(mandatory(avp.OriginStateID, datatype.Unsigned32(stateID)))
	}
	request.AddAVP(mandatory(avp.AuthApplicationID, datatype.Unsigned32(diam.CHARGING_CONTROL_APP_ID)))
	return request
}

// serveLink returns when the link has closed.
func (s *server) serveLink(ctx context.Context, conn net.Conn, gateway *smpeer.Metadata) {
	defer conn.Close()
	// The state machine serves only a connection whose context shows a finished handshake.
	handshaken := smpeer.NewContext(ctx, gateway)
	served, err := diam.NewConn(conn, "", diam.HandlerFunc(func(c diam.Conn, m *diam.Message) {
		c.SetContext(handshaken)
		s.ServeDIAM(c, m)
	}), dict.Default)
	if err != nil {
		s.Logger.Warn("cannot serve the link", "error", err)
		return
	}
	select {
	case <-served.(diam.CloseNotifier).CloseNotify():
	case <-ctx.Done():
	}
}
