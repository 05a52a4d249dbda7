package peer

import (
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// redirects reports whether a try's answer sends the request to other hosts, and notes them (RFC 6733, section 6.1.8).
// Only the connected peer's own 3006 proves that nothing was carried out, and only if no earlier try is in doubt.
func (a *attempt) redirects(r *result) bool {
	if r.answer == nil || a.redirectedTo != nil || a.inDoubt() || r.outcome() != NotCarriedOut {
		return false
	}
	if code, _ := r.answer.AVPs.Uint32(avp.ResultCode); code == diam.RedirectIndication {
		a.redirectedTo = redirectHosts(r.answer.AVPs)
	}
	return a.redirectedTo != nil
}

// redirectHosts takes the name from each URI, such as aaa://ocs.example.net:3868;transport=sctp.
func redirectHosts(answer codec.AVPs) (hosts []string) {
	for a := range answer.All() {
		if a.Code != avp.RedirectHost || a.Vendor != 0 {
			continue
		}
		host := string(a.Data)
		if _, rest, hasScheme := strings.Cut(host, "://"); hasScheme {
			host = rest
		}
		if end := strings.IndexAny(host, ":;"); end >= 0 {
			host = host[:end]
		}
		hosts = append(hosts, host)
	}
	return hosts
}

// mayGoTo holds for every peer, unless the request was redirected.
func (a *attempt) mayGoTo(peer *remote) bool {
	return a.redirectedTo == nil || slices.ContainsFunc(a.redirectedTo, peer.is)
}
