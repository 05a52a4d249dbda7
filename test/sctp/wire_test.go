//go:build sctp && linux

package sctp

import (
	endian "encoding/binary"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// From linux/sctp.h.
const (
	optionTimers      = 0
	optionReceiveInfo = 32
	optionSendInfo    = 34
)

// bareSocket connects with none of the product's code, and sees what Read hides.
func bareSocket(t *testing.T, port int) int {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	Must(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	Must(t, unix.SetsockoptInt(fd, unix.IPPROTO_SCTP, optionReceiveInfo, 1))
	Must(t, unix.Connect(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}))
	return fd
}

func TestEachWriteIsOneMessageMarkedAsDiameter(t *testing.T) {
	listener, port := listen(t, loopback)
	fd := bareSocket(t, port)
	accepted := accept(t, listener)
	messages := []string{"first", "second"}
	for _, message := range messages {
		send(t, accepted, message)
	}
	for _, message := range messages {
		data, control := make([]byte, 100), make([]byte, 100)
		n, controlSize, flags, _, err := unix.Recvmsg(fd, data, control, 0)
		Must(t, err)
		Equal(t, string(data[:n]), message)
		Equal(t, flags&unix.MSG_EOR, unix.MSG_EOR)
		info, err := unix.ParseSocketControlMessage(control[:controlSize])
		Must(t, err)
		const protocolIDOffset = 8 // in struct sctp_rcvinfo
		Equal(t, endian.BigEndian.Uint32(info[0].Data[protocolIDOffset:]), 46)
	}
}

func TestMessagesOnAnyStreamAreReadWhole(t *testing.T) {
	listener, port := listen(t, loopback)
	fd := bareSocket(t, port)
	accepted := accept(t, listener)
	var messages []string
	for _, letter := range "abcdefgh" {
		messages = append(messages, strings.Repeat(string(letter), 100_000))
	}
	go func() {
		for stream, message := range messages {
			info := make([]byte, 16) // struct sctp_sndinfo, which starts with the stream
			endian.NativeEndian.PutUint16(info, uint16(stream))
			if err := unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optionSendInfo, string(info)); err != nil {
				t.Error(err)
			}
			if _, err := unix.Write(fd, []byte(message)); err != nil {
				t.Error(err)
			}
		}
	}()
	want := strings.Join(messages, "")
	got, err := io.ReadAll(io.LimitReader(accepted, int64(len(want))))
	Must(t, err)
	Equal(t, string(got) == want, true)
}

// The tests that cut a path allow for a slow machine, so slow timers would pass them too.
func TestBothEndsHaveShortTimers(t *testing.T) {
	pair(t)
	ends := associationDescriptors(t)
	Equal(t, len(ends), 2)
	for _, fd := range ends {
		// struct sctp_rtoinfo has the association's id, and then the initial, longest and shortest timeouts.
		var timers [4]uint32
		size := uint32(unsafe.Sizeof(timers))
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.IPPROTO_SCTP, optionTimers,
			uintptr(unsafe.Pointer(&timers)), uintptr(unsafe.Pointer(&size)), 0)
		Equal(t, errno, 0)
		Equal(t, [3]uint32(timers[1:]), [3]uint32{500, 1000, 300})
	}
}

// associationDescriptors finds this process's connected SCTP sockets, since a connection does not give its own away.
func associationDescriptors(t *testing.T) (fds []int) {
	entries, err := os.ReadDir("/proc/self/fd")
	Must(t, err)
	for _, entry := range entries {
		fd, err := strconv.Atoi(entry.Name())
		Must(t, err)
		protocol, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PROTOCOL) // it fails on what is no socket
		if _, err := unix.Getpeername(fd); err == nil && protocol == unix.IPPROTO_SCTP {
			fds = append(fds, fd)
		}
	}
	return fds
}
