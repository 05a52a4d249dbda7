package codec

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
)

const (
	// MaxMessageSize bounds a message in either direction. The protocol's own limit is 16 MiB.
	MaxMessageSize = 1 << 20
	// MaxNesting bounds how deep groups go. 3GPP's deepest are under ten.
	MaxNesting = 32

	avpHeaderSize = 8
	vendorIDSize  = 4
)

// Message is a received message whose AVPs are still bytes.
//
// go-diameter's ReadMessage is not used: it allocates whatever a header claims, gives up on one
// wrong-length AVP, and leaves even Result-Code undecoded under applications that it does not know.
type Message struct {
	Header diam.Header
	AVPs   AVPs
}

// ReadMessage reads one message. After an error the stream has lost its framing.
func ReadMessage(r *bufio.Reader) (Message, error) {
	var m Message
	head, err := r.Peek(diam.HeaderLength)
	if err != nil {
		return m, err
	}
	if err := m.Header.DecodeFromBytes(head); err != nil {
		return m, err
	}
	if m.Header.Version != 1 {
		return m, fmt.Errorf("the peer sent version %d, which is not Diameter", m.Header.Version)
	}
	size := m.Header.MessageLength
	if size > MaxMessageSize {
		return m, fmt.Errorf("a message of %d bytes is over the limit of %d", size, MaxMessageSize)
	}
	whole := make([]byte, size)
	_, err = io.ReadFull(r, whole)
	m.AVPs = whole[diam.HeaderLength:]
	return m, err
}

// IsRequest reports whether the R flag is set.
func (m *Message) IsRequest() bool { return m.Header.CommandFlags&diam.RequestFlag != 0 }

// ResultCode returns the top-level Result-Code, else the Experimental-Result-Code.
func (m *Message) ResultCode() (uint32, bool) {
	if code, ok := m.AVPs.Uint32(avp.ResultCode); ok {
		return code, true
	}
	return m.AVPs.Find(avp.ExperimentalResult).Uint32(avp.ExperimentalResultCode)
}

// AVPs is a run of encoded AVPs: a message's body, or a group's data.
type AVPs []byte

// RawAVP is one AVP whose data is still bytes.
type RawAVP struct {
	Code   uint32
	Vendor uint32
	Flags  uint8
	Data   []byte
}

// cut splits off the first AVP. It tolerates missing padding after the last.
func (s AVPs) cut() (first RawAVP, rest AVPs, ok bool) {
	if len(s) < avpHeaderSize {
		return first, nil, false
	}
	first.Code = binary.BigEndian.Uint32(s)
	first.Flags = s[4]
	header, size := s.sizes()
	if size < header || size > len(s) {
		return first, nil, false
	}
	if header > avpHeaderSize {
		first.Vendor = binary.BigEndian.Uint32(s[avpHeaderSize:])
	}
	first.Data = s[header:size:size]
	return first, s[min(len(s), (size+3)&^3):], true
}

// Count returns the number of AVPs, and whether their lengths add up.
func (s AVPs) Count() (n int, ok bool) {
	for ; len(s) > 0; n++ {
		_, s, ok = s.cut()
		if !ok {
			return n, false
		}
	}
	return n, true
}

// All yields the AVPs up to the first whose length is wrong.
func (s AVPs) All() iter.Seq[RawAVP] {
	return func(yield func(RawAVP) bool) {
		for first, rest, ok := s.cut(); ok && yield(first); {
			first, rest, ok = rest.cut()
		}
	}
}

// Find returns the data of the first IETF AVP with this code at this level, or nil.
// Unlike go-diameter's FindAVP, it respects the vendor and stays out of groups.
func (s AVPs) Find(code uint32) AVPs { return s.FindOf(0, code) }

// FindOf is Find for any vendor.
func (s AVPs) FindOf(vendor, code uint32) AVPs {
	for len(s) >= avpHeaderSize {
		if binary.BigEndian.Uint32(s) == code {
			if a, _, ok := s.cut(); !ok || a.Vendor == vendor {
				return a.Data
			}
		}
		header, size := s.sizes()
		if size < header || size > len(s) {
			break
		}
		s = s[min(len(s), (size+3)&^3):]
	}
	return nil
}

// sizes gives those of the first AVP's header, and of the whole AVP.
func (s AVPs) sizes() (header, size int) {
	header = avpHeaderSize
	if s[4]&avp.Vbit != 0 {
		header += vendorIDSize
	}
	return header, int(binary.BigEndian.Uint32(s[4:]) & 0xFFFFFF)
}

// Uint32 returns the value of a 32-bit IETF AVP at this level.
func (s AVPs) Uint32(code uint32) (uint32, bool) {
	if data := s.Find(code); len(data) == 4 {
		return binary.BigEndian.Uint32(data), true
	}
	return 0, false
}
