//go:build sctp && linux

package sctp

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/sctp"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// association is what the package documents beyond net.Conn.
type association interface {
	net.Conn
	SetLinger(seconds int) error
	LocalAddrs() []netip.Addr
}

var loopback = []string{"127.0.0.1"}

func listen(t *testing.T, hosts []string) (net.Listener, int) {
	t.Helper()
	listener, err := sctp.Listen(hosts, 0)
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener, listener.Addr().(*net.TCPAddr).Port
}

func keep(t *testing.T, conn net.Conn) association {
	t.Cleanup(func() { _ = conn.Close() })
	Must(t, conn.SetDeadline(time.Now().Add(Patience)))
	return conn.(association)
}

func dial(t *testing.T, localHosts, remoteHosts []string, port int) association {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	conn, err := sctp.Dial(ctx, localHosts, remoteHosts, port)
	Must(t, err)
	return keep(t, conn)
}

func accept(t *testing.T, listener net.Listener) association {
	t.Helper()
	conn, err := listener.Accept()
	Must(t, err)
	return keep(t, conn)
}

func pair(t *testing.T) (dialled, accepted association) {
	t.Helper()
	listener, port := listen(t, loopback)
	dialled = dial(t, loopback, loopback, port)
	return dialled, accept(t, listener)
}

func send(t *testing.T, conn net.Conn, message string) {
	t.Helper()
	_, err := io.WriteString(conn, message)
	Must(t, err)
}

func receive(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	Must(t, err)
	Equal(t, string(got), want)
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got the error %v, want %v", got, want)
	}
}

func localAddresses(conn association) string {
	return fmt.Sprint(slices.SortedFunc(slices.Values(conn.LocalAddrs()), netip.Addr.Compare))
}

func TestCheckFindsSCTP(t *testing.T) { Must(t, sctp.Check()) }

func TestAddresses(t *testing.T) {
	for name, c := range map[string]struct{ listening, local, remote, source, dialled, accepted string }{
		"IPv4":        {"127.0.0.1,127.0.0.2", "127.0.0.3", "127.0.0.2", "127.0.0.3", "[127.0.0.3]", "[127.0.0.1 127.0.0.2]"},
		"IPv6":        {"::1", "::1", "::1", "::1", "[::1]", "[::1]"},
		"both":        {"127.0.0.1,::1", "::1,127.0.0.1", "::1,127.0.0.1", "::1", "[127.0.0.1 ::1]", "[127.0.0.1 ::1]"},
		"a name":      {"127.0.0.1", "127.0.0.1", "localhost", "127.0.0.1", "[127.0.0.1]", "[127.0.0.1]"},
		"one refuses": {"127.0.0.1", "127.0.0.1", "127.0.0.9,127.0.0.1", "127.0.0.1", "[127.0.0.1]", "[127.0.0.1]"},
	} {
		t.Run(name, func(t *testing.T) {
			listener, port := listen(t, split(c.listening))
			dialled := dial(t, split(c.local), split(c.remote), port)
			accepted := accept(t, listener)
			Equal(t, localAddresses(dialled), c.dialled)
			Equal(t, localAddresses(accepted), c.accepted)
			Equal(t, accepted.RemoteAddr().(*net.TCPAddr).IP.String(), c.source)
			Equal(t, accepted.RemoteAddr().String(), dialled.LocalAddr().String())
			send(t, dialled, "question")
			receive(t, accepted, "question")
			send(t, accepted, "answer")
			receive(t, dialled, "answer")
		})
	}
}

func TestWithNoHostsTheAddressesInScopeAreUsed(t *testing.T) {
	newNetwork(t)
	listener, port := listen(t, nil)
	dialled := dial(t, nil, []string{"10.0.1.1"}, port)
	Equal(t, localAddresses(dialled), "[10.0.1.1 10.0.2.1]")
	Equal(t, localAddresses(accept(t, listener)), "[10.0.1.1 10.0.2.1]")
	send(t, dial(t, nil, []string{"::1"}, port), "over IPv6")
	receive(t, accept(t, listener), "over IPv6")
}

// A list of allowed addresses would be worthless if a peer could get in by naming one in its INIT.
func TestRemoteAddrIsTheSourceAndNotTheFirstClaim(t *testing.T) {
	newNetwork(t)
	listener, port := listen(t, []string{"10.0.2.1"})
	dial(t, split(nearHosts), []string{"10.0.2.1"}, port)
	Equal(t, accept(t, listener).RemoteAddr().(*net.TCPAddr).IP.String(), "10.0.2.1")
}

func TestDialPassesOverASilentAddress(t *testing.T) {
	newNetwork(t).cutPrimary(t)
	listener, port := listen(t, []string{"10.0.2.1"})
	send(t, dial(t, nil, []string{"10.0.1.2", "10.0.2.1"}, port), "by the second")
	receive(t, accept(t, listener), "by the second")
}

func TestDialEndsWithItsContext(t *testing.T) {
	newNetwork(t).cutPrimary(t)
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err := sctp.Dial(ctx, nil, []string{"10.0.1.2"}, 3868)
	wantError(t, err, context.DeadlineExceeded)
}

func TestRefusals(t *testing.T) {
	listener, port := listen(t, loopback)
	_, err := sctp.Listen(loopback, port)
	wantError(t, err, syscall.EADDRINUSE)
	_, err = sctp.Listen([]string{"192.0.2.1"}, 0)
	wantError(t, err, syscall.EADDRNOTAVAIL)
	_, err = sctp.Dial(t.Context(), loopback, []string{"::1"}, port)
	Contains(t, fmt.Sprint(err), "IP version")
	Must(t, listener.Close())
	_, err = sctp.Dial(t.Context(), nil, loopback, port)
	wantError(t, err, syscall.ECONNREFUSED)
}

func TestAPortCanBeReusedWhileItsAssociationsLast(t *testing.T) {
	listener, port := listen(t, loopback)
	dial(t, nil, loopback, port)
	accept(t, listener)
	Must(t, listener.Close())
	again, err := sctp.Listen(loopback, port)
	Must(t, err)
	Must(t, again.Close())
}

func TestReadDeadline(t *testing.T) {
	dialled, accepted := pair(t)
	Must(t, dialled.SetReadDeadline(time.Now().Add(20*time.Millisecond)))
	_, err := dialled.Read(make([]byte, 1))
	wantError(t, err, os.ErrDeadlineExceeded)
	Equal(t, os.IsTimeout(err), true)
	Must(t, dialled.SetReadDeadline(time.Now().Add(Patience)))
	send(t, accepted, "late")
	receive(t, dialled, "late")
}

func TestAWriteThatTimesOutSendsNothing(t *testing.T) {
	dialled, accepted := pair(t)
	message := make([]byte, 50_000)
	Must(t, dialled.SetWriteDeadline(time.Now().Add(200*time.Millisecond)))
	var written int64
	for {
		n, err := dialled.Write(message)
		if err != nil {
			wantError(t, err, os.ErrDeadlineExceeded)
			Equal(t, n, 0)
			break
		}
		written += int64(n)
	}
	Must(t, dialled.Close())
	read, err := io.Copy(io.Discard, accepted)
	Must(t, err)
	Equal(t, read, written)
}

// sendBufferLimit asks a socket, since a network namespace may not see net.core.wmem_max.
func sendBufferLimit(t *testing.T) int {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_DGRAM, 0)
	Must(t, err)
	defer syscall.Close(fd)
	Must(t, syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_SNDBUF, math.MaxInt32))
	limit, err := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_SNDBUF)
	Must(t, err)
	return limit
}

func TestLargeMessagesArriveWhole(t *testing.T) {
	dialled, accepted := pair(t)
	message := make([]byte, min(1<<20, sendBufferLimit(t)))
	_, _ = rand.Read(message) // it never fails
	const count = 3
	go func() {
		defer dialled.Close()
		for range count {
			if _, err := dialled.Write(message); err != nil {
				t.Error(err)
			}
		}
	}()
	got, err := io.ReadAll(accepted)
	Must(t, err)
	Equal(t, bytes.Equal(got, bytes.Repeat(message, count)), true)
}

func TestAMessageThatCannotFitIsRefusedUnsent(t *testing.T) {
	dialled, accepted := pair(t)
	n, err := dialled.Write(make([]byte, sendBufferLimit(t)+1))
	Equal(t, n, 0)
	Contains(t, fmt.Sprint(err), "net.core.wmem_max")
	send(t, dialled, "next")
	receive(t, accepted, "next")
}

func TestCloseEndsWaitingCalls(t *testing.T) {
	listener, port := listen(t, loopback)
	dialled := dial(t, nil, loopback, port)
	accept(t, listener)
	ended := make(chan error)
	go func() {
		_, err := dialled.Read(make([]byte, 1))
		ended <- err
	}()
	go func() {
		_, err := listener.Accept()
		ended <- err
	}()
	time.Sleep(20 * time.Millisecond) // so that they are likely to be waiting; the outcome is the same if not
	Must(t, dialled.Close())
	Must(t, listener.Close())
	wantError(t, <-ended, net.ErrClosed)
	wantError(t, <-ended, net.ErrClosed)
	wantError(t, dialled.Close(), net.ErrClosed)
}

func TestLingerDecidesHowAnAssociationEnds(t *testing.T) {
	for seconds, want := range map[int]error{-1: io.EOF, 0: syscall.ECONNRESET} {
		dialled, accepted := pair(t)
		Must(t, dialled.SetLinger(0))
		Must(t, dialled.SetLinger(seconds))
		Must(t, dialled.Close())
		_, err := accepted.Read(make([]byte, 1))
		wantError(t, err, want)
	}
}
