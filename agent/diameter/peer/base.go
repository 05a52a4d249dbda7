package peer

import (
	"encoding/binary"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
)

const (
	productName      = "Tollbridge"
	firmwareRevision = 1
	// relayApplication is what a relay advertises (RFC 6733, section 2.4).
	relayApplication = 0xFFFFFFFF
	// firstVendorApplication starts the range of vendor-specific applications (section 11.3).
	firstVendorApplication = 0x01000000
	// causeRebooting is the one Disconnect-Cause that invites a prompt redial (section 5.4.3).
	causeRebooting = 0
)

func unsigned(code, value uint32) *diam.AVP {
	return diam.NewAVP(code, avp.Mbit, 0, datatype.Unsigned32(value))
}

func octets(code uint32, value string) *diam.AVP {
	return diam.NewAVP(code, avp.Mbit, 0, datatype.OctetString(value))
}

// ApplicationAVP builds the AVP of this code that names an application.
// A Vendor-Specific-Application-Id names it as an authorization application of 3GPP.
func ApplicationAVP(code, application uint32) *diam.AVP {
	if code != avp.VendorSpecificApplicationID {
		return unsigned(code, application)
	}
	return VendorApplication{Vendor: codec.Vendor3GPP, ID: application}.avp()
}

// serialize leaves the hop-by-hop id as the header has it.
func serialize(header diam.Header, avps []*diam.AVP) ([]byte, error) {
	header.Version = 1
	message := make([]byte, diam.HeaderLength, diam.HeaderLength+codec.SizeOf(avps))
	message = codec.AppendAVPs(message, avps...)
	if len(message) > codec.MaxMessageSize {
		return nil, fmt.Errorf("the message has %d bytes; the limit is %d", len(message), codec.MaxMessageSize)
	}
	header.MessageLength = uint32(len(message))
	header.SerializeTo(message)
	return message, nil
}

func setHopByHop(wire []byte, id uint32) { binary.BigEndian.PutUint32(wire[12:], id) }

// baseRequest builds a CER, DWR or DPR.
func (c *Client) baseRequest(command, hopByHop uint32, avps ...*diam.AVP) ([]byte, error) {
	return serialize(
		diam.Header{CommandFlags: diam.RequestFlag, CommandCode: command, HopByHopID: hopByHop, EndToEndID: c.ids.endToEnd.Add(1)},
		append([]*diam.AVP{c.originHost, c.originRealm}, avps...))
}

// answerTo builds our answer to a peer's request (RFC 6733, sections 6.2 and 7.2).
func (c *Client) answerTo(request *codec.Message, result uint32, own []*diam.AVP) ([]byte, error) {
	header := request.Header
	header.CommandFlags &= diam.ProxiableFlag
	if isProtocolError(result) {
		header.CommandFlags |= diam.ErrorFlag
	}
	var avps []*diam.AVP
	if session := request.AVPs.Find(avp.SessionID); session != nil {
		avps = append(avps, octets(avp.SessionID, string(session)))
	}
	if result != 0 {
		avps = append(avps, unsigned(avp.ResultCode, result))
	}
	avps = append(avps, c.originHost, c.originRealm)
	ours := avps
	for _, a := range own {
		if a.VendorID != 0 || FindAVP(ours, a.Code) == nil {
			avps = append(avps, a)
		}
	}
	if header.CommandCode == diam.DeviceWatchdog {
		avps = append(avps, c.originState...)
	}
	for a := range request.AVPs.All() {
		if a.Code == avp.ProxyInfo && a.Vendor == 0 {
			avps = append(avps, octets(a.Code, string(a.Data)))
		}
	}
	return serialize(header, avps)
}

func isProtocolError(result uint32) bool { return result/1000 == 3 }
