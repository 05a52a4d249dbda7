package codec

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
)

// exactLimit is where a float64 stops telling neighbouring integers apart: 2^53 + 1 reads as 2^53.
const exactLimit = 1 << 53

// The Unix times that the 32 bits of a Diameter Time can hold (RFC 4330, section 3).
const (
	firstTime = -61505152  // 1968-01-20T03:14:08Z
	lastTime  = 4233462143 // 2104-02-26T09:42:23Z
)

// IANA address families.
const (
	familyIPv4 = 1
	familyIPv6 = 2
	familyE164 = 8
)

// Value is a scalar as scripts see it: a number or a string.
type Value struct {
	IsNumber bool
	Number   float64
	Text     string
}

// Number makes a numeric Value.
func Number(n float64) Value { return Value{IsNumber: true, Number: n} }

// Text makes a string Value.
func Text(s string) Value { return Value{Text: s} }

// Encode checks v against the AVP's type. Errors never quote the value, which may be a subscriber's.
func (d *Definition) Encode(v Value) (datatype.Type, error) {
	if data, ok := d.asBytes(v); ok {
		return data, nil
	}
	if v.IsNumber && d.isNumberInBytes() {
		n, err := signed(v, 0, math.MaxUint32)
		return datatype.OctetString(datatype.Unsigned32(n).Serialize()), err
	}
	switch d.Type {
	case Integer32:
		n, err := signed(v, math.MinInt32, math.MaxInt32)
		return datatype.Integer32(n), err
	case Integer64:
		n, err := signed(v, math.MinInt64, math.MaxInt64)
		return datatype.Integer64(n), err
	case Unsigned32:
		n, err := signed(d.resolveName(v), 0, math.MaxUint32)
		return datatype.Unsigned32(n), d.explainName(v, err)
	case Enumerated:
		n, err := signed(d.resolveName(v), math.MinInt32, math.MaxInt32)
		return datatype.Enumerated(n), d.explainName(v, err)
	case Unsigned64:
		return encodeUnsigned64(v)
	case Float32, Float64:
		return encodeFloat(d.Type, v)
	case Time:
		return encodeTime(v)
	case Address:
		return encodeAddress(v)
	case None, Grouped:
		return nil, fmt.Errorf("type %s takes no number or string", d.Type)
	default:
		return encodeString(d.Type, v)
	}
}

func (d *Definition) resolveName(v Value) Value {
	if !v.IsNumber {
		if n, ok := d.enums[v.Text]; ok {
			return Number(float64(n))
		}
	}
	return v
}

func (d *Definition) explainName(v Value, err error) error {
	if err == nil || v.IsNumber || len(d.enums) == 0 {
		return err
	}
	return fmt.Errorf("%w, or the name of one of its values%s", err, suggest.Hint(v.Text, maps.Keys(d.enums)))
}

func whole(n float64) (int64, error) {
	if n != math.Trunc(n) || math.IsInf(n, 0) {
		return 0, errors.New("the number is not whole")
	}
	if math.Abs(n) >= exactLimit {
		return 0, errors.New("a number of 2^53 or more may have lost digits; pass a decimal string")
	}
	return int64(n), nil
}

func signed(v Value, low, high int64) (n int64, err error) {
	if v.IsNumber {
		n, err = whole(v.Number)
		if err != nil {
			return 0, err
		}
	} else {
		n, err = strconv.ParseInt(v.Text, 10, 64)
	}
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("expected a whole number from %d to %d", low, high)
	}
	return n, nil
}

func encodeUnsigned64(v Value) (datatype.Type, error) {
	if v.IsNumber && v.Number >= 0 {
		n, err := whole(v.Number)
		return datatype.Unsigned64(n), err
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(v.Text, "+"), 10, 64)
	if err != nil {
		return nil, fmt.Errorf("expected a whole number from 0 to %d", uint64(math.MaxUint64))
	}
	return datatype.Unsigned64(n), nil
}

func encodeFloat(t Type, v Value) (datatype.Type, error) {
	n := v.Number
	if !v.IsNumber {
		var err error
		n, err = strconv.ParseFloat(v.Text, 64)
		if err != nil {
			return nil, errors.New("expected a number")
		}
	}
	if t == Float64 {
		return datatype.Float64(n), nil
	}
	if math.Abs(n) > math.MaxFloat32 && !math.IsInf(n, 0) {
		return nil, errors.New("the number is too large for Float32")
	}
	return datatype.Float32(n), nil
}

func encodeString(t Type, v Value) (datatype.Type, error) {
	text := v.Text
	if v.IsNumber {
		n, err := whole(v.Number)
		if err != nil {
			return nil, err
		}
		text = strconv.FormatInt(n, 10)
	}
	if t == OctetString {
		return datatype.OctetString(text), nil
	}
	if !utf8.ValidString(text) {
		return nil, errors.New("the string is not valid UTF-8")
	}
	return datatype.UTF8String(text), nil
}

// encodeTime checks the range itself, because go-diameter wraps silently.
func encodeTime(v Value) (datatype.Type, error) {
	if !v.IsNumber {
		if parsed, err := time.Parse(time.RFC3339, v.Text); err == nil {
			v = Number(float64(parsed.Unix()))
		}
	}
	seconds, err := signed(v, firstTime, lastTime)
	if err != nil {
		return nil, errors.New("expected whole Unix seconds or an RFC 3339 time, between 1968 and 2104")
	}
	return datatype.Time(time.Unix(seconds, 0)), nil
}

// encodeAddress avoids go-diameter's Address, which guesses the family from the length.
func encodeAddress(v Value) (datatype.Type, error) {
	if digits, ok := strings.CutPrefix(v.Text, "+"); ok && isDigits(digits) {
		return datatype.OctetString(append([]byte{0, familyE164}, digits...)), nil
	}
	ip, err := netip.ParseAddr(v.Text)
	if err != nil {
		return nil, errors.New("expected an IPv4 or IPv6 address, or + and the digits of an E.164 number")
	}
	return IPAddress(ip), nil
}

// IPAddress gives the data of an Address AVP.
func IPAddress(ip netip.Addr) datatype.Type {
	family := byte(familyIPv6)
	if ip.Is4() {
		family = familyIPv4
	}
	return datatype.OctetString(append([]byte{0, family}, ip.AsSlice()...))
}

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }
