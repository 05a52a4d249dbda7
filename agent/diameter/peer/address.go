package peer

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/sctp"
)

const sctpScheme = "sctp://"

// place is an address in its parts.
type place struct {
	isSCTP bool
	hosts  []string
	port   int
}

func parseAddress(address string) (p place, err error) {
	address, p.isSCTP = strings.CutPrefix(address, sctpScheme)
	hosts, port, err := net.SplitHostPort(address)
	if err != nil {
		return p, err
	}
	p.hosts = splitHosts(hosts)
	p.port, err = net.LookupPort("tcp", port)
	return p, err
}

func splitHosts(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}

// tcpAddresses has one address at least. One without a host means this machine.
func (p place) tcpAddresses() (all []string) {
	for _, host := range p.hosts {
		all = append(all, net.JoinHostPort(host, strconv.Itoa(p.port)))
	}
	if all == nil {
		return []string{":" + strconv.Itoa(p.port)}
	}
	return all
}

// ListenOn opens the ports for Client.Accept. The address has the form of an Endpoint's, and without a host means all of this machine's.
func ListenOn(address string) ([]net.Listener, error) {
	p, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	if p.isSCTP {
		listener, err := sctp.Listen(p.hosts, p.port)
		if err != nil {
			return nil, err
		}
		return []net.Listener{listener}, nil
	}
	var listeners []net.Listener
	for _, address := range p.tcpAddresses() {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			for _, opened := range listeners {
				_ = opened.Close()
			}
			return nil, err
		}
		listeners = append(listeners, listener)
	}
	return listeners, nil
}

// dialSystem resolves the names on every call, so a peer that moved is found again.
func (c *Client) dialSystem(ctx context.Context, address string) (net.Conn, error) {
	p, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	localHosts := splitHosts(c.options.LocalHost)
	if p.isSCTP {
		return sctp.Dial(ctx, localHosts, p.hosts, p.port)
	}
	addresses := p.tcpAddresses()
	var failures error
	for i, address := range addresses {
		dialer := net.Dialer{}
		if len(addresses) > 1 {
			// One dead address must leave time for the others, and for the capabilities exchange.
			dialer.Timeout = c.options.Timeout / time.Duration(len(addresses)+1)
		}
		if len(localHosts) > 0 {
			dialer.LocalAddr, err = net.ResolveTCPAddr("tcp", net.JoinHostPort(localHosts[min(i, len(localHosts)-1)], "0"))
			if err != nil {
				return nil, fmt.Errorf("local_host: %w", err)
			}
		}
		conn, err := dialer.DialContext(ctx, "tcp", address)
		if err == nil {
			return conn, nil
		}
		failures = errors.Join(failures, err)
	}
	return nil, failures
}

// association is an SCTP connection.
type association interface{ LocalAddrs() []netip.Addr }

// localAddresses is what the capabilities exchange advertises: with SCTP, every address (RFC 6733, section 5.3.5).
func localAddresses(socket net.Conn) []netip.Addr {
	if a, isSCTP := socket.(association); isSCTP {
		if all := a.LocalAddrs(); len(all) > 0 {
			return all
		}
	}
	return []netip.Addr{ipOf(socket.LocalAddr())}
}

func ipOf(address net.Addr) netip.Addr {
	if tcp, ok := address.(*net.TCPAddr); ok {
		return tcp.AddrPort().Addr().Unmap().WithZone("")
	}
	return netip.IPv4Unspecified()
}
