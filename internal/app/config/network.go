package config

import (
	"math"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/secrets/loopback"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
)

var hostName = regexp.MustCompile(`^[A-Za-z0-9_]([A-Za-z0-9_.-]*)$`)

func (s *settings) host(name, fallback string) string {
	return s.parseHost(name, s.text(name, fallback))
}

func (s *settings) parseHost(name, text string) string {
	host := strings.Trim(text, "[]")
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !hostName.MatchString(host) {
		s.fail(name, "%q is not a host name or IP address; leave out any scheme or port", host)
	}
	return host
}

// hosts splits only at commas, so that a space within a name is reported.
func (s *settings) hosts(name string) []string {
	var hosts []string
	for text := range strings.SplitSeq(s.text(name, ""), ",") {
		host := s.parseHost(name, strings.TrimSpace(text))
		if slices.Contains(hosts, host) {
			s.fail(name, "%s is listed twice", host)
		}
		if host != "" {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

// areLoopback takes hosts that are separated by commas. No host at all stands for every address.
func areLoopback(hosts string) bool {
	return !slices.ContainsFunc(strings.Split(hosts, ","), func(host string) bool { return !loopback.IsHost(host) })
}

// addressRanges takes an address as the range of that one address.
func (s *settings) addressRanges(name string) []netip.Prefix {
	var ranges []netip.Prefix
	for _, text := range s.list(name, "") {
		prefix, err := netip.ParsePrefix(text)
		if address, alone := netip.ParseAddr(text); alone == nil {
			prefix, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			s.fail(name, "%q is not an IP address or a range such as 10.0.0.0/8", text)
		}
		ranges = append(ranges, prefix)
	}
	return ranges
}

// listenAddress allows port 0, which lets the system choose.
func (s *settings) listenAddress(hostKey, host, portKey string, port int) string {
	return net.JoinHostPort(s.host(hostKey, host), strconv.Itoa(s.integer(portKey, port, 0, math.MaxUint16)))
}

// TLS is the ssl parameters of an application.
type TLS struct {
	Place
	tlsfile.Files
	Verify     tlsfile.Verify
	ServerName string
}

// tls returns nil when ssl is off.
func (s *settings) tls(server bool) *TLS {
	t := &TLS{Place: s.place("ssl"), Files: tlsfile.Files{
		Cert: s.path("ssl.SSL_cert_file"), Key: s.path("ssl.SSL_key_file"), CA: s.path("ssl.SSL_ca_file"),
	}}
	if !server {
		t.ServerName = s.text("ssl.SSL_hostname", "")
	}
	t.Verify = s.verifyMode(!server || t.CA != "")
	if !s.boolean("ssl", false) {
		if !s.has("ssl") && t.Files != (tlsfile.Files{}) {
			s.fail("ssl", "certificate files are given but ssl is not; set it to yes, or to no to keep TLS off")
		}
		return nil
	}
	switch {
	case (t.Cert == "") != (t.Key == ""), server && t.Cert == "":
		s.fail("ssl", "give both ssl.SSL_cert_file and ssl.SSL_key_file")
	case server && t.Verify != tlsfile.VerifyNone && t.CA == "":
		s.fail("ssl.SSL_verify_mode", "give ssl.SSL_ca_file, the authority that signs the clients' certificates")
	}
	return t
}

// verifyMode takes the numbers and names of OpenSSL.
func (s *settings) verifyMode(onByDefault bool) tlsfile.Verify {
	const key = "ssl.SSL_verify_mode"
	switch mode := s.text(key, ""); strings.ReplaceAll(mode, " ", "") {
	case "":
		if !onByDefault {
			return tlsfile.VerifyNone
		}
	case "0", "SSL_VERIFY_NONE":
		return tlsfile.VerifyNone
	case "1", "SSL_VERIFY_PEER":
		return tlsfile.VerifyIfGiven
	case "2", "3", "SSL_VERIFY_FAIL_IF_NO_PEER_CERT", "SSL_VERIFY_PEER|SSL_VERIFY_FAIL_IF_NO_PEER_CERT":
	default:
		s.fail(key, "%q is not a mode; write 0 (none), 1 (verify a certificate if there is one) or 3 (require one)", mode)
	}
	return tlsfile.VerifyAlways
}

// caps are those on the requests to an application's servers.
func (s *settings) caps() overload.Caps {
	return overload.Caps{MaxInFlight: s.integer("max_in_flight", 0, 1, 1<<20), Rate: float64(s.integer("rate", 0, 1, 1<<20))}
}
