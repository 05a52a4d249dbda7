package config

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// PeerPort is where a DiameterApp waits for its peers.
type PeerPort struct {
	Place
	Address   string // as peer.ListenOn takes it
	Transport string // tcp or sctp
}

func (s *settings) listens() bool {
	mode := s.text("socket_mode", "connect")
	switch strings.ToLower(mode) {
	case "listen":
		return true
	case "connect":
	default:
		s.fail("socket_mode", "%q is not known; write connect or listen", mode)
	}
	return false
}

// warnOfListenSettings only warns: n2svcd takes local_port in either mode, and nobody can connect.
func (app *application) warnOfListenSettings() {
	if app.has("local_port") {
		app.known = append(app.known, "local_port")
		app.r.warn(app.at("local_port"), `local_port has no effect without socket_mode="listen"`)
	}
	for child := range app.config.Children() {
		if child.Name == "peers" {
			app.r.warn(child, `<peers> has no effect without socket_mode="listen"`)
		}
	}
}

// callers needs to know whether nothing but its name would tell a peer from a stranger.
func (app *application) callers(needsAddresses bool) []peer.Caller {
	var callers []peer.Caller
	for _, node := range app.r.items(app.config, "peers", "peer") {
		caller := app.r.caller(node, needsAddresses)
		if caller.Host != "" && slices.ContainsFunc(callers, func(c peer.Caller) bool { return strings.EqualFold(c.Host, caller.Host) }) {
			app.r.fail(node, "peer %s is listed twice; give all its addresses in one <peer>", caller.Host)
		}
		callers = append(callers, caller)
	}
	if len(callers) == 0 {
		app.fail("socket_mode", `nobody may connect; add <peers><peer origin_host="..."/></peers> to <config>`)
	}
	return callers
}

func (r *reader) caller(node *xmltree.Node, needsAddresses bool) peer.Caller {
	attrs := r.attributes(node)
	// A misspelt or empty limit must not let the peer's name in from everywhere.
	attrs.strict = true
	defer attrs.finish()
	caller := peer.Caller{
		Host: attrs.required("origin_host"), Realm: attrs.identity("origin_realm", ""), Addresses: attrs.peerAddresses(), Priority: attrs.priority(),
	}
	if caller.Host != "" && !hostName.MatchString(strings.TrimPrefix(caller.Host, "*.")) {
		attrs.fail("origin_host", "%q is not a Diameter identity; write a DNS name such as dra1.example.net, or *.example.net", caller.Host)
	}
	if attrs.has("origin_realm") && caller.Realm == "" {
		attrs.fail("origin_realm", "it is empty; leave the attribute out to allow every realm")
	}
	if needsAddresses && !attrs.has("addresses") {
		r.fail(node, `anyone who reaches the port could claim to be %s, and answer its debits. Give its addresses, use TLS, or write addresses="any"`, caller.Host)
	}
	return caller
}

// peerAddresses gives none for every address.
func (s *settings) peerAddresses() []netip.Prefix {
	const name = "addresses"
	if !s.has(name) || strings.EqualFold(s.text(name, ""), "any") {
		s.known = append(s.known, name)
		return nil
	}
	ranges := s.addressRanges(name)
	if len(ranges) == 0 {
		s.fail(name, `the list is empty; give the peer's addresses, or write "any"`)
	}
	for i, prefix := range ranges {
		if prefix.Addr().Is4In6() {
			s.fail(name, "write %s as an IPv4 address", prefix.Addr())
		}
		ranges[i] = prefix.Masked()
	}
	return ranges
}

// checkListeningTLS insists on what it takes to prove a caller's Origin-Host.
func (s *settings) checkListeningTLS(t *TLS) {
	switch {
	case t == nil:
	case t.Cert == "" && t.Key == "", t.CA == "":
		s.fail("ssl", "to listen with TLS, give ssl.SSL_cert_file, ssl.SSL_key_file and ssl.SSL_ca_file, the authority that signs the peers' certificates")
	case t.Verify != tlsfile.VerifyAlways:
		s.fail("ssl.SSL_verify_mode", "a peer that connects must always show a certificate; write 3, or leave this out")
	}
}
