package codec

import (
	"encoding/binary"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// SizeOf is how many bytes AppendAVPs adds.
func SizeOf(avps []*diam.AVP) (size int) {
	for _, a := range avps {
		size += a.Len()
	}
	return size
}

// AppendAVPs adds the bytes that go-diameter would give. That makes a slice for each value, and copies it once for each group around it.
func AppendAVPs(out []byte, avps ...*diam.AVP) []byte {
	for _, a := range avps {
		start := len(out)
		out = binary.BigEndian.AppendUint32(out, a.Code)
		out = binary.BigEndian.AppendUint32(out, 0) // for the flags and the length
		if a.Flags&avp.Vbit != 0 {
			out = binary.BigEndian.AppendUint32(out, a.VendorID)
		}
		out = appendData(out, a.Data)
		binary.BigEndian.PutUint32(out[start+4:], uint32(len(out)-start))
		out[start+4] = a.Flags
		out = append(out, make([]byte, (start-len(out))&3)...) // pads to four bytes
	}
	return out
}

func appendData(out []byte, data datatype.Type) []byte {
	switch value := data.(type) {
	case *diam.GroupedAVP:
		return AppendAVPs(out, value.AVP...)
	case datatype.Unsigned32:
		return binary.BigEndian.AppendUint32(out, uint32(value))
	case datatype.UTF8String:
		return append(out, value...)
	case datatype.OctetString:
		return append(out, value...)
	}
	return append(out, data.Serialize()...)
}

// Bytes gives the bytes of AVPs.
func Bytes(avps []*diam.AVP) []byte { return AppendAVPs(make([]byte, 0, SizeOf(avps)), avps...) }

// SessionAVP gives the AVP with which a message starts, or none for "".
func SessionAVP(id string) []*diam.AVP {
	if id == "" {
		return nil
	}
	return []*diam.AVP{diam.NewAVP(avp.SessionID, avp.Mbit, 0, datatype.UTF8String(id))}
}
