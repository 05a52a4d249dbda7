package sctp

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// conn is one association.
type conn struct {
	*socket
	local, remote *net.TCPAddr
	localAddrs    []netip.Addr
}

func newConn(s *socket, local, remote netip.AddrPort) *conn {
	var addresses []netip.Addr
	// This fails if the peer has already ended the association, which the first Read reports better.
	_ = s.control(func(fd int) (err error) {
		addresses, err = associationAddresses(fd)
		return err
	})
	if len(addresses) == 0 {
		addresses = []netip.Addr{local.Addr()}
	}
	if !slices.Contains(addresses, local.Addr()) {
		local = netip.AddrPortFrom(addresses[0], local.Port())
	}
	return &conn{socket: s, local: net.TCPAddrFromAddrPort(local), remote: net.TCPAddrFromAddrPort(remote), localAddrs: addresses}
}

// Read gives the next bytes of the current message, or the first of the next.
func (c *conn) Read(buffer []byte) (int, error) {
	n, err := c.file.Read(buffer)
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, c.describe("read", err)
}

// Write sends one message. The kernel takes all of it or none.
func (c *conn) Write(message []byte) (int, error) {
	if len(message) == 0 {
		return 0, nil // SCTP has no empty message
	}
	n, err := c.file.Write(message)
	if errors.Is(err, unix.EMSGSIZE) {
		c.growSendBuffer(len(message))
		n, err = c.file.Write(message)
	}
	if errors.Is(err, unix.EMSGSIZE) {
		err = fmt.Errorf("a message of %d bytes does not fit the send buffer: raise net.core.wmem_max (%w)", len(message), unix.EMSGSIZE)
	}
	return n, c.describe("write", err)
}

// growSendBuffer makes room for a message, as far as net.core.wmem_max allows. The buffer starts
// small because a request that waits in it, unlike one in the caller's queue, may have been sent.
func (c *conn) growSendBuffer(size int) {
	// A failure shows in the write that follows.
	_ = c.control(func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, size) })
}

// SetLinger is that of net.TCPConn. With 0, closing aborts the association and discards what is unsent.
func (c *conn) SetLinger(seconds int) error {
	var linger unix.Linger
	if seconds >= 0 {
		linger = unix.Linger{Onoff: 1, Linger: int32(seconds)}
	}
	err := c.control(func(fd int) error { return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &linger) })
	return c.describe("set", err)
}

// LocalAddrs returns every local address that the association began with.
func (c *conn) LocalAddrs() []netip.Addr { return slices.Clone(c.localAddrs) }

// LocalAddr returns one of LocalAddrs, with the port.
func (c *conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the peer's primary address.
func (c *conn) RemoteAddr() net.Addr { return c.remote }

func (c *conn) SetDeadline(t time.Time) error { return c.describe("set", c.file.SetDeadline(t)) }

func (c *conn) SetReadDeadline(t time.Time) error {
	return c.describe("set", c.file.SetReadDeadline(t))
}

func (c *conn) SetWriteDeadline(t time.Time) error {
	return c.describe("set", c.file.SetWriteDeadline(t))
}

func (c *conn) describe(operation string, err error) error {
	if err == nil {
		return nil
	}
	return &net.OpError{Op: operation, Net: network, Source: c.local, Addr: c.remote, Err: c.cause(err)}
}
