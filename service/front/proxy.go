package front

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Proxies are the senders whose X-Forwarded headers are believed.
type Proxies []netip.Prefix

func (all Proxies) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(all, func(p netip.Prefix) bool { return p.Contains(address) })
}

func sender(r *http.Request) netip.Addr {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	return remote.Addr().Unmap()
}

// Client follows X-Forwarded-For backwards for as long as each hop is a trusted proxy.
func (all Proxies) Client(r *http.Request) netip.Addr {
	client := sender(r)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header["X-Forwarded-For"], ","), ",")) {
		earlier, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !all.trusts(client) {
			break
		}
		client = earlier.Unmap()
	}
	return client
}

// Address is the URL at which the caller sent r.
func (all Proxies) Address(r *http.Request) string {
	address := url.URL{Scheme: "http", Host: r.Host, Path: r.URL.Path}
	if r.TLS != nil {
		address.Scheme = "https"
	}
	if all.trusts(sender(r)) {
		applyForwarded(&address, r.Header)
	}
	return address.String()
}

func applyForwarded(address *url.URL, header http.Header) {
	first := func(name string) string {
		value, _, _ := strings.Cut(header.Get("X-Forwarded-"+name), ",")
		return strings.TrimSpace(value)
	}
	if scheme := strings.ToLower(first("Proto")); scheme == "http" || scheme == "https" {
		address.Scheme = scheme
	}
	address.Host = cmp.Or(first("Host"), address.Host)
	usual := map[string]string{"http": "80", "https": "443"}[address.Scheme]
	if port := first("Port"); port != "" && port != usual && address.Port() == "" {
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	address.Path = strings.TrimSuffix(first("Prefix"), "/") + address.Path
}
