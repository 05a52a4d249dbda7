package peer

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/codec"
)

// Options configure a Client.
type Options struct {
	Name      string // the application's name, for logs and metrics
	Endpoints []Endpoint
	LocalHost string // the addresses to connect from, with commas between them; empty lets the system choose
	// Dial, if set, makes each connection in place of the system's TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// TLS, if set, gives the settings for each new connection, so that renewed certificates take effect.
	TLS func() *tls.Config
	// Callers may connect to a listener that Accept is given. With ServerTLS, each must show a verified certificate for its Origin-Host.
	Callers   []Caller
	ServerTLS func() *tls.Config

	OriginHost       string
	OriginRealm      string
	VendorID         uint32
	AuthApplications []uint32
	AcctApplications []uint32
	// These replace what the capabilities exchange would otherwise say. Nil and "" keep the default; an empty list sends none.
	HostAddresses      []netip.Addr
	ProductName        string
	SupportedVendors   []uint32
	VendorApplications []VendorApplication
	// OmitOriginState is for a node whose sessions outlive its process. A new Origin-State-Id would let peers drop them (RFC 6733, section 8.16).
	OmitOriginState bool

	DestinationRealm string // empty means the peer's realm
	DestinationHost  string
	// AddressPeer makes the peer's identity the Destination-Host when no other is given and the peer is no relay.
	AddressPeer bool

	Timeout      time.Duration // for an answer, a connection attempt and a write
	Watchdog     time.Duration // Twinit of RFC 3539
	MaxReconnect time.Duration // the longest pause between connection attempts
	// Retransmit allows a second try of a request whose link failed after it was written.
	Retransmit bool
	// Serve, if set, gets the peers' requests beyond the base protocol, each on a goroutine of its own. It must call
	// reply once, which reports whether the answer was written. A result of 0 leaves Result-Code out.
	Serve func(request *codec.Message, reply func(result uint32, avps []*diam.AVP) bool)

	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Endpoint is one server or relay.
type Endpoint struct {
	// Address is host:port or sctp://host:port. The host may be several, with commas between them:
	// with SCTP they are one association, and with TCP they are tried in order.
	Address  string
	Priority int // the lowest number that has an open link gets the traffic
}

// VendorApplication is a Vendor-Specific-Application-Id.
type VendorApplication struct {
	Vendor, ID uint32
	Accounting bool
}
