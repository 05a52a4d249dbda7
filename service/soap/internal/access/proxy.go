package soap

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

func (s *Server) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(s.options.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(address) })
}

func sender(r *http.Request) netip.Addr {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	return remote.Addr().Unmap()
}

// clientAddress follows X-Forwarded-For backwards for as long as each hop is a trusted proxy.
func (s *Server) clientAddress(r *http.Request) netip.Addr {
	client := sender(r)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header["X-Forwarded-For"], ","), ",")) {
		earlier, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !s.trusts(client) {
			break
		}
		client = earlier.Unmap()
	}
	return client
}
