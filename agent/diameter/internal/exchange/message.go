package exchange

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/codec"
)

// message is the request before a link has addressed it.
func (x *Exchange) message() *codec.Message {
	r := x.Request
	m := &codec.Message{Header: diam.Header{CommandFlags: diam.RequestFlag, CommandCode: r.Command, ApplicationID: r.Application}}
	if r.Proxiable {
		m.Header.CommandFlags |= diam.ProxiableFlag
	}
	session := codec.SessionAVP(r.SessionID)
	m.AVPs = make([]byte, 0, codec.SizeOf(session)+codec.SizeOf(r.AVPs))
	m.AVPs = codec.AppendAVPs(m.AVPs, session...)
	m.AVPs = codec.AppendAVPs(m.AVPs, r.AVPs...)
	return m
}

// wire gives a message as a log keeps it.
func wire(m *codec.Message) []byte {
	header := m.Header
	header.Version = 1
	header.MessageLength = uint32(diam.HeaderLength + len(m.AVPs))
	stored := make([]byte, diam.HeaderLength, header.MessageLength)
	header.SerializeTo(stored)
	return append(stored, m.AVPs...)
}

// Unwire gives an empty message for bytes that are none.
func Unwire(stored []byte) *codec.Message {
	header, err := diam.DecodeHeader(stored)
	if err != nil {
		return &codec.Message{}
	}
	return &codec.Message{Header: *header, AVPs: stored[diam.HeaderLength:]}
}
