package sctp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// backlog asks for all that net.core.somaxconn allows.
const backlog = math.MaxUint16

type listener struct {
	*socket
	address netip.AddrPort
}

// Listen takes associations on all of hosts at once, or with no hosts on every address. Port 0 picks a free one.
func Listen(hosts []string, port int) (net.Listener, error) {
	l, err := listenOnHosts(hosts, port)
	if err != nil {
		return nil, fmt.Errorf("listen sctp %s:%d: %w", strings.Join(hosts, ","), port, err)
	}
	return l, nil
}

func listenOnHosts(hosts []string, port int) (*listener, error) {
	if len(hosts) == 0 {
		return listenEverywhere(port)
	}
	addresses, err := resolve(context.Background(), hosts)
	if err != nil {
		return nil, err
	}
	return listenOn(addresses, port)
}

func listenEverywhere(port int) (*listener, error) {
	l, err := listenOn([]netip.Addr{netip.IPv6Unspecified()}, port)
	if errors.Is(err, unix.EAFNOSUPPORT) || errors.Is(err, unix.EPROTONOSUPPORT) {
		return listenOn([]netip.Addr{netip.IPv4Unspecified()}, port)
	}
	return l, err
}

func listenOn(addresses []netip.Addr, port int) (*listener, error) {
	s, err := openSocket(addresses)
	if err != nil {
		return nil, err
	}
	name, err := s.listen(addresses, port)
	if err != nil {
		_ = s.Close()
		return nil, err
	}
	return &listener{socket: s, address: netip.AddrPortFrom(addresses[0], name.Port())}, nil
}

func (s *socket) listen(addresses []netip.Addr, port int) (netip.AddrPort, error) {
	// A restart must not wait for the last process's associations to finish closing.
	err := s.control(func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) })
	if err != nil {
		return netip.AddrPort{}, os.NewSyscallError("setsockopt", err)
	}
	if err := s.bind(addresses, port); err != nil {
		return netip.AddrPort{}, err
	}
	if err := s.control(func(fd int) error { return unix.Listen(fd, backlog) }); err != nil {
		return netip.AddrPort{}, os.NewSyscallError("listen", err)
	}
	return s.name()
}

// Accept returns the next association. Its RemoteAddr is where the INIT came from and the cookie
// went to. The other addresses that an INIT lists are only claims, and are not reported.
func (l *listener) Accept() (net.Conn, error) {
	var fd int
	var remote unix.Sockaddr
	var outcome error
	err := l.raw.Read(func(listening uintptr) (done bool) {
		fd, remote, outcome = accept(int(listening))
		return !errors.Is(outcome, unix.EAGAIN)
	})
	if err := cmp.Or(err, outcome); err != nil {
		return nil, &net.OpError{Op: "accept", Net: network, Addr: l.Addr(), Err: l.cause(err)}
	}
	s, err := adopt(fd)
	if err != nil {
		return nil, err
	}
	return newConn(s, l.address, fromSockaddr(remote)), nil
}

// accept passes over associations that ended while they waited.
func accept(listening int) (int, unix.Sockaddr, error) {
	for {
		fd, remote, err := unix.Accept4(listening, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		if !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.ECONNABORTED) {
			return fd, remote, err
		}
	}
}

// Addr returns the first address, with the port.
func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.address) }
