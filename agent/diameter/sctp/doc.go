// Package sctp carries Diameter over the Linux kernel's SCTP, with multi-homing and without cgo.
//
// Each association is a non-blocking one-to-one socket in an os.File. Go's poller therefore
// serves it, and deadlines and Close work as they do for TCP.
//
// A connection differs from a TCP one in that each Write is one SCTP message. Some peers drop the
// association if a message holds more or less than one Diameter message, so callers must not join
// or split them. Read hides the boundaries: it gives the bytes of whole messages, one after
// another, from whichever stream they came on.
//
// Beyond net.Conn, a connection has these methods:
//
//	SetLinger(seconds int) error
//	LocalAddrs() []netip.Addr
//
// Addresses are given as *net.TCPAddr, so that callers treat both transports alike.
package sctp
