package sctp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

const network = "sctp"

// Check reports whether this process can use SCTP, and if not, what to do about it.
func Check() error {
	fd, err := openDescriptor(unix.AF_INET)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

func openDescriptor(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	switch {
	case errors.Is(err, unix.EPROTONOSUPPORT), errors.Is(err, unix.ESOCKTNOSUPPORT):
		return 0, fmt.Errorf(`this kernel has no SCTP: load it with "modprobe sctp", on the host if this is a container (%w)`, err)
	case err != nil:
		return 0, os.NewSyscallError("socket", err)
	}
	return fd, nil
}

// socket is a descriptor that Go's poller watches.
type socket struct {
	file   *os.File
	raw    syscall.RawConn
	closed atomic.Bool
}

// openSocket makes a configured socket that can use all of these addresses.
func openSocket(addresses []netip.Addr) (*socket, error) {
	family := unix.AF_INET
	if slices.ContainsFunc(addresses, netip.Addr.Is6) {
		family = unix.AF_INET6
	}
	fd, err := openDescriptor(family)
	if err != nil {
		return nil, err
	}
	err = configure(fd)
	if err == nil && family == unix.AF_INET6 {
		// One association may have addresses of both families, whatever net.ipv6.bindv6only says.
		err = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return adopt(fd)
}

// adopt takes over a non-blocking descriptor.
func adopt(fd int) (*socket, error) {
	file := os.NewFile(uintptr(fd), network)
	raw, err := file.SyscallConn()
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return &socket{file: file, raw: raw}, nil
}

// control calls use with the descriptor, which cannot be closed meanwhile.
func (s *socket) control(use func(fd int) error) error {
	var result error
	if err := s.raw.Control(func(fd uintptr) { result = use(int(fd)) }); err != nil {
		return err
	}
	return result
}

// giveAddresses passes addresses to bindx or connectx, which Linux offers as socket options.
func (s *socket) giveAddresses(option int, addresses []netip.Addr, port int) error {
	packed, err := packAddresses(addresses, port)
	if err != nil {
		return err
	}
	return s.control(func(fd int) error {
		return unix.SetsockoptString(fd, unix.IPPROTO_SCTP, option, string(packed))
	})
}

func (s *socket) bind(addresses []netip.Addr, port int) error {
	return os.NewSyscallError("bind", s.giveAddresses(optionBindxAdd, addresses, port))
}

// name returns the socket's own port, with one of its addresses or the wildcard.
func (s *socket) name() (netip.AddrPort, error) {
	var name unix.Sockaddr
	err := s.control(func(fd int) (err error) {
		name, err = unix.Getsockname(fd)
		return err
	})
	return fromSockaddr(name), os.NewSyscallError("getsockname", err)
}

// Close ends every call that waits on the socket.
func (s *socket) Close() error {
	if s.closed.Swap(true) {
		return net.ErrClosed
	}
	return s.file.Close()
}

// cause turns a file's error into the one that package net would give.
func (s *socket) cause(err error) error {
	if s.closed.Load() {
		return net.ErrClosed
	}
	if ofFile, ok := errors.AsType[*os.PathError](err); ok {
		return ofFile.Err
	}
	return err
}
