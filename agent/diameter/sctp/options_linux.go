package sctp

import (
	"encoding/binary"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// The socket options and flags of linux/sctp.h, which x/sys lacks.
const (
	optionRTOInfo        = 0
	optionAssocInfo      = 1
	optionNoDelay        = 3
	optionPeerAddrParams = 9
	optionPeerThresholds = 31
	optionDefaultSndInfo = 34
	optionBindxAdd       = 100
	optionGetLocalAddrs  = 109
	optionConnectx       = 110

	flagHeartbeatEnable = 1
)

// diameterProtocolID marks a message as Diameter in the clear (RFC 6733, section 2.1.1).
const diameterProtocolID = 46

// RFC 9260's timers suit the Internet: with them a dead path may hold a request for longer than
// its caller waits. These leave it after one retransmission timeout (RTO), so within a second.
const (
	rtoInitialMillis = 500
	// rtoMinMillis stays above the 200 ms for which a peer may delay its acknowledgement.
	rtoMinMillis    = 300
	rtoMaxMillis    = 1000
	heartbeatMillis = 1000
	// After more timeouts in a row than this, new data takes another path (RFC 7829).
	suspectPathAfter = 0
	// After more than this, the path is inactive until it answers a heartbeat.
	failPathAfter = 3
	// After more than this on all paths together, the association ends.
	failAssociationAfter = 10
)

// The kernel's structures. encoding/binary adds no padding, so blank fields stand for that,
// and for what is left at zero: "no change", or "every path of every future association".
type (
	rtoInfo struct {
		_                 int32
		initial, max, min uint32
	}
	assocParams struct {
		_              int32
		maxRetransmits uint16
		_              [14]byte
	}
	peerAddrParams struct {
		_              [132]byte
		heartbeat      uint32
		maxRetransmits uint16
		_              [8]byte
		flags          uint32
		_              [2]byte
	}
	peerThresholds struct {
		_                       int32
		_                       [unix.SizeofPtr - 4]byte // aligns the address
		_                       [128]byte
		failAfter, suspectAfter uint16
		_                       [unix.SizeofPtr - 4]byte
	}
	sndInfo struct {
		_          [4]byte
		protocolID [4]byte // in network order: the kernel copies it to the wire as it is
		_          [8]byte
	}
)

// configure must come before connect or listen. Accepted sockets inherit the settings.
//
// Reading needs none. By default the kernel sends no notifications, and finishes one message before it starts another.
func configure(fd int) error {
	settings := []struct {
		name   string
		option int
		value  any
	}{
		{"SCTP_NODELAY", optionNoDelay, int32(1)},
		{"SCTP_DEFAULT_SNDINFO", optionDefaultSndInfo, sndInfo{protocolID: [4]byte{3: diameterProtocolID}}},
		{"SCTP_RTOINFO", optionRTOInfo, rtoInfo{initial: rtoInitialMillis, max: rtoMaxMillis, min: rtoMinMillis}},
		{"SCTP_ASSOCINFO", optionAssocInfo, assocParams{maxRetransmits: failAssociationAfter}},
		{"SCTP_PEER_ADDR_PARAMS", optionPeerAddrParams, peerAddrParams{heartbeat: heartbeatMillis, maxRetransmits: failPathAfter, flags: flagHeartbeatEnable}},
	}
	for _, setting := range settings {
		if err := setOption(fd, setting.option, setting.value); err != nil {
			return fmt.Errorf("setting %s: %w", setting.name, err)
		}
	}
	// Older kernels take this only for an association that exists. They keep net.sctp.pf_retrans, whose default is the same.
	err := setOption(fd, optionPeerThresholds, peerThresholds{failAfter: failPathAfter, suspectAfter: suspectPathAfter})
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("setting SCTP_PEER_ADDR_THLDS: %w", err)
	}
	return nil
}

func setOption(fd, option int, value any) error {
	packed, err := binary.Append(nil, binary.NativeEndian, value)
	if err != nil {
		return err
	}
	return unix.SetsockoptString(fd, unix.IPPROTO_SCTP, option, string(packed))
}
