// Package loopback tells the hosts that only this machine can reach.
package loopback

import "net/netip"

// IsHost reports whether a host is a loopback address, or localhost. It looks up no name,
// since a name can lead elsewhere tomorrow, or on the machine for which a configuration is checked.
func IsHost(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
