package sctp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Dial opens one association to a peer that has all of remoteHosts, of which one must answer.
// With no localHosts, the system offers the peer every address of its own that is in scope.
func Dial(ctx context.Context, localHosts, remoteHosts []string, port int) (net.Conn, error) {
	c, err := dial(ctx, localHosts, remoteHosts, port)
	if err != nil {
		return nil, fmt.Errorf("dial sctp %s:%d: %w", strings.Join(remoteHosts, ","), port, err)
	}
	return c, nil
}

func dial(ctx context.Context, localHosts, remoteHosts []string, port int) (*conn, error) {
	locals, err := resolve(ctx, localHosts)
	if err != nil {
		return nil, err
	}
	// A name that does not resolve is one more dead path.
	remotes, err := resolve(ctx, remoteHosts)
	remotes = slices.DeleteFunc(remotes, func(remote netip.Addr) bool { return !canReach(locals, remote) })
	if len(remotes) == 0 {
		return nil, cmp.Or(err, errors.New("no remote address is of a local address's IP version"))
	}
	// The kernel passes over an address that is silent, but gives up at one that refuses.
	// So each address gets a turn at the front.
	var firstFailure error
	for first := range remotes {
		c, err := associate(ctx, locals, slices.Concat(remotes[first:], remotes[:first]), port)
		if err == nil || ctx.Err() != nil {
			return c, err
		}
		firstFailure = cmp.Or(firstFailure, err)
	}
	return nil, firstFailure
}

func canReach(locals []netip.Addr, remote netip.Addr) bool {
	fits := func(local netip.Addr) bool { return local.Is4() == remote.Is4() || local == netip.IPv6Unspecified() }
	return len(locals) == 0 || slices.ContainsFunc(locals, fits)
}

func associate(ctx context.Context, locals, remotes []netip.Addr, port int) (*conn, error) {
	s, err := openSocket(slices.Concat(locals, remotes))
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = s.Close() })
	c, err := s.connect(locals, remotes, port)
	if !stop() {
		return nil, ctx.Err()
	}
	if err != nil {
		_ = s.Close()
	}
	return c, err
}

func (s *socket) connect(locals, remotes []netip.Addr, port int) (*conn, error) {
	if len(locals) > 0 {
		if err := s.bind(locals, 0); err != nil {
			return nil, err
		}
	}
	err := s.giveAddresses(optionConnectx, remotes, port)
	if errors.Is(err, unix.EINPROGRESS) {
		err = s.awaitAssociation()
	}
	if err != nil {
		return nil, os.NewSyscallError("connect", err)
	}
	local, err := s.name()
	if err != nil {
		return nil, err
	}
	if len(locals) > 0 && !locals[0].IsUnspecified() {
		local = netip.AddrPortFrom(locals[0], local.Port())
	}
	return newConn(s, local, netip.AddrPortFrom(remotes[0], uint16(port))), nil
}

func (s *socket) awaitAssociation() error {
	var outcome error
	err := s.raw.Write(func(fd uintptr) (done bool) {
		outcome = connectOutcome(int(fd))
		return !errors.Is(outcome, unix.ENOTCONN)
	})
	return cmp.Or(err, outcome)
}

// connectOutcome gives ENOTCONN while the handshake goes on.
func connectOutcome(fd int) error {
	code, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
	if err != nil {
		return err
	}
	if code != 0 {
		return unix.Errno(code)
	}
	_, err = unix.Getpeername(fd)
	return err
}
