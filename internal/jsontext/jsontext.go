// Package jsontext writes the JSON of the records that every charge makes. There encoding/json took an eighth of the processor's time.
package jsontext

import (
	"encoding/base64"
	"encoding/json"
	"strconv"
	"time"
	"unicode/utf8"
)

// isVerbatim has the bytes that stand for themselves in a string.
var isVerbatim = func() (set [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		set[c] = c != '"' && c != '\\'
	}
	return set
}()

// AppendString appends a quoted string. Unlike json.Marshal it leaves <, > and & as they are in ASCII text.
func AppendString(out []byte, text string) []byte {
	begin, copied := len(out), 0
	out = append(out, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case isVerbatim[c]:
		case c == '"' || c == '\\':
			out = append(append(out, text[copied:i]...), '\\')
			copied = i
		default:
			quoted, _ := json.Marshal(text) // cannot fail for a string
			return append(out[:begin], quoted...)
		}
	}
	return append(append(out, text[copied:]...), '"')
}

// Object is a JSON object that is being written. Names are not escaped.
type Object []byte

// Name starts a member, whose value the caller appends.
func (o Object) Name(name string) Object {
	return append(append(append(o.separated(), '"'), name...), '"', ':')
}

// EscapedName is Name for any text.
func (o Object) EscapedName(name string) Object {
	return append(AppendString(o.separated(), name), ':')
}

func (o Object) separated() Object {
	if o[len(o)-1] == '{' {
		return o
	}
	return append(o, ',')
}

// String adds a member.
func (o Object) String(name, value string) Object { return AppendString(o.Name(name), value) }

// OptionalString leaves an empty string out.
func (o Object) OptionalString(name, value string) Object {
	if value == "" {
		return o
	}
	return o.String(name, value)
}

// OptionalBytes adds bytes as base64, unless there are none.
func (o Object) OptionalBytes(name string, value []byte) Object {
	if len(value) == 0 {
		return o
	}
	return append(base64.StdEncoding.AppendEncode(append(o.Name(name), '"'), value), '"')
}

// OptionalBool leaves false out.
func (o Object) OptionalBool(name string, value bool) Object {
	if !value {
		return o
	}
	return append(o.Name(name), "true"...)
}

// Time adds a time in this layout.
func (o Object) Time(name string, value time.Time, layout string) Object {
	return append(value.AppendFormat(append(o.Name(name), '"'), layout), '"')
}

// OptionalTime leaves the zero time out, and writes any other as encoding/json does.
func (o Object) OptionalTime(name string, value time.Time) Object {
	if value.IsZero() {
		return o
	}
	return o.Time(name, value, time.RFC3339Nano)
}

// Number adds a finite number.
func (o Object) Number(name string, value float64) Object {
	return strconv.AppendFloat(o.Name(name), value, 'f', -1, 64)
}

// OptionalNumber leaves 0 out.
func (o Object) OptionalNumber(name string, value uint32) Object {
	if value == 0 {
		return o
	}
	return strconv.AppendUint(o.Name(name), uint64(value), 10)
}

// OptionalList adds a list, unless it is empty.
func OptionalList[T any](o Object, name string, items []T, appendItem func(*T, Object) Object) Object {
	if len(items) == 0 {
		return o
	}
	o = append(o.Name(name), '[')
	for i := range items {
		if i > 0 {
			o = append(o, ',')
		}
		o = appendItem(&items[i], o)
	}
	return append(o, ']')
}
