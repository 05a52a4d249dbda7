package codec

import (
	"net/netip"

	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// bareAddresses come from RADIUS, and hold an IP address of this many bytes with no family.
var bareAddresses = map[avpKey]int{
	{0, 4}: 4, {0, 8}: 4, {0, 9}: 4, {0, 14}: 4, {0, 95}: 16, {0, 98}: 16,
	{Vendor3GPP, 4}: 4, {Vendor3GPP, 6}: 4, {Vendor3GPP, 7}: 4, {Vendor3GPP, 14}: 16, {Vendor3GPP, 15}: 16, {Vendor3GPP, 16}: 16,
}

var typeNumber = avpKey{Vendor3GPP, 1204}

// chargingID is an OctetString whose four bytes are an unsigned number (3GPP TS 29.061).
var chargingID = avpKey{Vendor3GPP, 2}

func (d *Definition) isNumberInBytes() bool {
	return d.Type == OctetString && avpKey{d.Vendor, d.Code} == chargingID
}

// asBytes serves the AVPs that take their value both as bytes and as it is written.
func (d *Definition) asBytes(v Value) (datatype.Type, bool) {
	switch key := (avpKey{d.Vendor, d.Code}); {
	case v.IsNumber:
	case key == typeNumber && len(v.Text) == 4 && v.Text[0] == 0:
		return datatype.OctetString(v.Text), true
	case d.Type == OctetString && bareAddresses[key] != 0:
		// Four bytes can spell an IPv6 address, as 49.58.58.49 spells 1::1.
		if ip, err := netip.ParseAddr(v.Text); err == nil && (len(v.Text) != 4 || bareAddresses[key] != 4) {
			return datatype.OctetString(ip.AsSlice()), true
		}
	}
	return nil, false
}
