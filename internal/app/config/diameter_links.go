package config

import (
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

const (
	defaultPriority = 1
	// diameterPort is the one that RFC 6733, section 2.1, gives for TCP and SCTP.
	diameterPort = 3868
)

// transport is a value of the setting of that name.
type transport string

const (
	tcpTransport  transport = "tcp"
	sctpTransport transport = "sctp"
)

// socketAddress is one end of a link. Its hosts are separated by commas.
type socketAddress struct {
	transport transport
	hosts     string
	port      int
}

// String gives the form that package peer takes.
func (a socketAddress) String() string {
	address := net.JoinHostPort(a.hosts, strconv.Itoa(a.port))
	if a.transport == sctpTransport {
		return "sctp://" + address
	}
	return address
}

// links reads whom a DiameterApp dials, and who may dial it. It needs d.TLS.
func (app *application) links(d *Diameter) {
	own := app.transport(tcpTransport)
	d.Peer.LocalHost = app.localHosts()
	if app.listens() {
		port := app.integer("local_port", diameterPort, 0, math.MaxUint16)
		d.Listen = &PeerPort{Place: app.place("socket_mode"), Address: socketAddress{own, d.Peer.LocalHost, port}.String(), Transport: string(own)}
		d.Peer.Callers = app.callers(d.TLS == nil && !areLoopback(d.Peer.LocalHost))
		app.checkListeningTLS(d.TLS)
		app.noteTransport(d, own)
	} else {
		app.warnOfListenSettings()
	}
	app.endpoints(d, own)
}

// endpoints reads the client connections, which inherit the transport, remote_hosts and remote_port.
// Remote hosts that none of them uses are a connection too.
func (app *application) endpoints(d *Diameter, over transport) {
	problemsBefore := len(app.r.problems)
	own := app.remoteAddress(socketAddress{transport: over, port: diameterPort})
	ownIsUsed := false
	for _, node := range app.r.items(app.config, "client_connections", "client_connection") {
		address, inherits := app.r.clientConnection(d, node, own)
		ownIsUsed = ownIsUsed || inherits || address == own
	}
	if own.hosts != "" && !ownIsUsed {
		d.Peer.Endpoints = slices.Insert(d.Peer.Endpoints, 0, peer.Endpoint{Address: own.String(), Priority: defaultPriority})
		app.noteTransport(d, over)
	}
	if len(d.Peer.Endpoints) == 0 && d.Listen == nil && len(app.r.problems) == problemsBefore {
		app.r.fail(app.node, `<application> needs the parameter remote_host, or socket_mode="listen"`)
	}
}

// clientConnection adds an endpoint, and reports whether it takes its hosts from the application.
func (r *reader) clientConnection(d *Diameter, node *xmltree.Node, defaults socketAddress) (_ socketAddress, inherits bool) {
	attrs := r.attributes(node)
	defer attrs.finish()
	defaults.transport = attrs.transport(defaults.transport)
	problemsBefore := len(r.problems)
	address := attrs.remoteAddress(defaults)
	if address.hosts == "" && len(r.problems) == problemsBefore {
		r.fail(node, "<client_connection> needs the attribute remote_host")
	}
	endpoint := peer.Endpoint{Address: address.String(), Priority: attrs.priority()}
	if slices.ContainsFunc(d.Peer.Endpoints, func(e peer.Endpoint) bool { return e.Address == endpoint.Address }) {
		r.fail(node, "%s is listed twice; a Diameter peer takes one connection from each Origin-Host", endpoint.Address)
	}
	d.Peer.Endpoints = append(d.Peer.Endpoints, endpoint)
	attrs.noteTransport(d, address.transport)
	return address, !attrs.has("remote_host") && !attrs.has("remote_hosts")
}

func (s *settings) remoteAddress(defaults socketAddress) socketAddress {
	address := defaults
	if hosts := s.hosts(s.eitherName("remote_host", "remote_hosts")); len(hosts) > 0 {
		address.hosts = strings.Join(hosts, ",")
	}
	address.port = s.integer("remote_port", defaults.port, 1, math.MaxUint16)
	return address
}

func (s *settings) localHosts() string {
	name := s.eitherName("local_host", "local_hosts")
	hosts := s.hosts(name)
	for _, host := range hosts {
		if address, err := netip.ParseAddr(host); err == nil && address.IsUnspecified() && len(hosts) > 1 {
			s.fail(name, "%s stands for every address of the machine, so it cannot be one of several", host)
		}
	}
	return strings.Join(hosts, ",")
}

func (s *settings) priority() int { return s.integer("priority", defaultPriority, 0, math.MaxInt32) }

func (s *settings) transport(fallback transport) transport {
	text := s.text("transport", string(fallback))
	given := transport(strings.ToLower(text))
	if given != tcpTransport && given != sctpTransport {
		s.fail("transport", "%q is not known; write tcp or sctp, and for TLS set ssl", text)
		return fallback
	}
	s.refuseOtherSpellings(given)
	return given
}

// refuseOtherSpellings makes an error of any other way to ask for a transport. Using the wrong one would only look like a dead peer.
func (s *settings) refuseOtherSpellings(used transport) {
	for name := range s.values {
		namesAnother := (name == "protocol" || name == "proto") && !strings.EqualFold(s.text(name, string(used)), string(used))
		if namesAnother || used != sctpTransport && strings.Contains(strings.ToLower(name), "sctp") {
			s.known = append(s.known, name)
			s.fail(name, "this does not choose the transport, which is %s; set transport to tcp or sctp", used)
		}
	}
}

// noteTransport records that a link uses the transport of these settings.
func (s *settings) noteTransport(d *Diameter, used transport) {
	if used != sctpTransport || d.SCTP != nil {
		return
	}
	d.SCTP = new(s.place("transport"))
	if d.TLS != nil {
		s.fail("transport", "TLS over SCTP is not supported, and ssl is on; use tcp, or turn ssl off and protect the path with IPsec")
	}
}
