package sctp

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// resolve returns the addresses of the hosts, in order and each once.
// If some hosts have none, it returns those of the others beside the error.
func resolve(ctx context.Context, hosts []string) ([]netip.Addr, error) {
	var addresses []netip.Addr
	var failures []error
	for _, host := range hosts {
		found, err := net.DefaultResolver.LookupIPAddr(ctx, host)
		failures = append(failures, err)
		for _, ip := range found {
			address, _ := netip.AddrFromSlice(ip.IP) // the resolver's addresses have 4 or 16 bytes
			address = address.Unmap().WithZone(ip.Zone)
			if !slices.Contains(addresses, address) {
				addresses = append(addresses, address)
			}
		}
	}
	return addresses, errors.Join(failures...)
}

// packAddresses lays out a sockaddr_in or sockaddr_in6 for each address, end to end.
func packAddresses(addresses []netip.Addr, port int) ([]byte, error) {
	if port < 0 || port > math.MaxUint16 {
		return nil, fmt.Errorf("%d is not a port", port)
	}
	var packed []byte
	for _, address := range addresses {
		if address.Is4() {
			packed = binary.NativeEndian.AppendUint16(packed, unix.AF_INET)
			packed = binary.BigEndian.AppendUint16(packed, uint16(port))
			packed = append(packed, address.AsSlice()...)
			packed = binary.NativeEndian.AppendUint64(packed, 0) // padding
			continue
		}
		scope, err := scopeID(address.Zone())
		if err != nil {
			return nil, err
		}
		packed = binary.NativeEndian.AppendUint16(packed, unix.AF_INET6)
		packed = binary.BigEndian.AppendUint16(packed, uint16(port))
		packed = binary.NativeEndian.AppendUint32(packed, 0) // the flow label
		packed = append(packed, address.AsSlice()...)
		packed = binary.NativeEndian.AppendUint32(packed, scope)
	}
	return packed, nil
}

func scopeID(zone string) (uint32, error) {
	if zone == "" {
		return 0, nil
	}
	if index, err := strconv.ParseUint(zone, 10, 32); err == nil {
		return uint32(index), nil
	}
	device, err := net.InterfaceByName(zone)
	if err != nil {
		return 0, err
	}
	return uint32(device.Index), nil
}

// unpackAddresses reads what packAddresses writes, but for ports and zones.
func unpackAddresses(packed []byte, count int) []netip.Addr {
	var addresses []netip.Addr
	for range count {
		if binary.NativeEndian.Uint16(packed) == unix.AF_INET {
			addresses = append(addresses, netip.AddrFrom4([4]byte(packed[4:])))
			packed = packed[unix.SizeofSockaddrInet4:]
		} else {
			addresses = append(addresses, netip.AddrFrom16([16]byte(packed[8:])).Unmap())
			packed = packed[unix.SizeofSockaddrInet6:]
		}
	}
	return addresses
}

func fromSockaddr(name unix.Sockaddr) netip.AddrPort {
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(name.Addr).Unmap(), uint16(name.Port))
	}
	return netip.AddrPort{}
}

// associationAddresses returns the local addresses that the peer was told of.
func associationAddresses(fd int) ([]netip.Addr, error) {
	// struct sctp_getaddrs has an association's id, a count, and then the addresses.
	const headerSize, maxAddresses = 8, 512
	buffer := make([]byte, headerSize+maxAddresses*unix.SizeofSockaddrInet6)
	// On a one-to-one socket, any id but 0 means its association. 0 would give the
	// socket's addresses, which after a wildcard include those out of the peer's scope.
	binary.NativeEndian.PutUint32(buffer, math.MaxInt32)
	size := uint32(len(buffer))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.IPPROTO_SCTP, optionGetLocalAddrs,
		uintptr(unsafe.Pointer(&buffer[0])), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return nil, errno
	}
	count := binary.NativeEndian.Uint32(buffer[4:])
	return unpackAddresses(buffer[headerSize:], int(count)), nil
}
