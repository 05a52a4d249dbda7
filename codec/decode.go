package codec

import (
	"encoding/binary"
	"math"
	"net/netip"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// Decode reads an AVP's data. It reports false for data that does not fit the type,
// and for None and Grouped, which have no scalar value.
func (t Type) Decode(data []byte) (Value, bool) {
	switch t {
	case OctetString:
		return Text(string(data)), true
	case UTF8String, DiamIdent, DiamURI, IPFiltrRule:
		return Text(string(data)), utf8.Valid(data)
	case Address:
		return decodeAddress(data)
	case Integer64, Unsigned64, Float64:
		if len(data) == 8 {
			return t.decode64(binary.BigEndian.Uint64(data)), true
		}
	case Integer32, Enumerated, Unsigned32, Float32:
		if len(data) == 4 {
			return t.decode32(binary.BigEndian.Uint32(data)), true
		}
	case Time:
		if decoded, err := datatype.DecodeTime(data); err == nil {
			return Number(float64(time.Time(decoded.(datatype.Time)).Unix())), true
		}
	}
	return Value{}, false
}

func (t Type) decode32(bits uint32) Value {
	switch t {
	case Unsigned32:
		return Number(float64(bits))
	case Float32:
		return Number(float64(math.Float32frombits(bits)))
	default:
		return Number(float64(int32(bits)))
	}
}

func (t Type) decode64(bits uint64) Value {
	switch n := int64(bits); {
	case t == Float64:
		return Number(math.Float64frombits(bits))
	case t == Unsigned64 && bits >= exactLimit:
		return Text(strconv.FormatUint(bits, 10))
	case n >= exactLimit || n <= -exactLimit:
		return Text(strconv.FormatInt(n, 10))
	default:
		return Number(float64(n))
	}
}

func decodeAddress(data []byte) (Value, bool) {
	if len(data) < 2 {
		return Value{}, false
	}
	switch family, rest := binary.BigEndian.Uint16(data), data[2:]; {
	case family == familyIPv4 && len(rest) == 4, family == familyIPv6 && len(rest) == 16:
		ip, _ := netip.AddrFromSlice(rest)
		return Text(ip.String()), true
	case family == familyE164 && isDigits(string(rest)):
		return Text("+" + string(rest)), true
	}
	return Value{}, false
}
