package config

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/tlsfile"
	"github.com/tollbridge/tollbridge/internal/xmltree"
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
		// Only a warning, since configurations with any value here have always dialled.
		s.r.warn(s.at("socket_mode"), "socket_mode: %q is not known; write connect or listen", mode)
	}
	return false
}

// warnOfListenSettings only warns, because configurations that have these settings and only dial have always been accepted.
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

func (app *application) callers() []peer.Caller {
	var callers []peer.Caller
	for _, node := range app.r.items(app.config, "peers", "peer") {
		caller := app.r.caller(node)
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

func (r *reader) caller(node *xmltree.Node) peer.Caller {
	attrs := r.attributes(node)
	// A misspelt or empty list of addresses must not let the peer's name in from everywhere.
	attrs.strict = true
	defer attrs.finish()
	caller := peer.Caller{Host: attrs.required("origin_host"), Addresses: attrs.addressRanges("addresses"), Priority: attrs.priority()}
	if attrs.has("addresses") && len(caller.Addresses) == 0 {
		attrs.fail("addresses", "the list is empty; leave the attribute out to allow every address")
	}
	if caller.Host != "" && !hostName.MatchString(strings.TrimPrefix(caller.Host, "*.")) {
		attrs.fail("origin_host", "%q is not a Diameter identity; write a DNS name such as dra1.example.net, or *.example.net", caller.Host)
	}
	for i, prefix := range caller.Addresses {
		if prefix.Addr().Is4In6() {
			attrs.fail("addresses", "write %s as an IPv4 address", prefix.Addr())
		}
		caller.Addresses[i] = prefix.Masked()
	}
	return caller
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
