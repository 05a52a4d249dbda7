// Package jsontext writes the JSON of the records that every charge makes. There encoding/json took an eighth of the processor's time.
package jsontext

import (
	"encoding/base64"
	"encoding/json"
	"time"
	"unicode/utf8"
)

// AppendString appends a quoted string. Unlike json.Marshal it leaves <, > and & as they are in ASCII text.
func AppendString(out []byte, text string) []byte {
	begin, copied := len(out), 0
	out = append(out, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			out, copied = append(append(out, text[copied:i]...), '\\'), i
		case c < ' ' || c >= utf8.RuneSelf:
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
	if o[len(o)-1] != '{' {
		o = append(o, ',')
	}
	return append(append(append(o, '"'), name...), '"', ':')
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
