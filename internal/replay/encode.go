package replay

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/jsontext"
)

// A charge writes its record three times, so the usual fields are written by hand. The tags on the
// types are the format, and a test holds this file to them, field by field.

func (r *record) encode() []byte {
	if slices.ContainsFunc(r.Sends, func(s *send) bool { return s.Answer != nil || s.Settlement != nil }) {
		return r.encodeByTags()
	}
	var room [2048]byte
	o := jsontext.Object(strconv.AppendInt(append(room[:0], `{"version":`...), int64(r.Version), 10)).
		String("state", string(r.State)).String("fingerprint", r.Fingerprint).String("request_id", r.RequestID).
		Time("deadline", r.Deadline, time.RFC3339Nano)
	o = appendList(o, "in_doubt", r.InDoubt, func(session string, o jsontext.Object) jsontext.Object { return jsontext.AppendString(o, session) })
	if r.Reply != nil {
		o = r.Reply.appendTo(o.Name("reply"))
	}
	o = o.OptionalString("sent", r.Sent).OptionalString("exact", r.Exact).OptionalString("port", r.Port).
		OptionalBytes("see", r.See).OptionalString("holder", r.Holder).OptionalBool("acted", r.Acted)
	if r.Call != nil {
		o = r.Call.appendTo(o.Name("call"))
	}
	o = appendList(o, "sends", r.Sends, (*send).appendTo)
	return bytes.Clone(append(o, '}'))
}

func (r *record) encodeByTags() []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // which would double a reply's size
	if err := encoder.Encode(r); err != nil {
		panic(err) // every field can be encoded
	}
	return bytes.TrimSpace(out.Bytes())
}

func appendList[T string | *send](o jsontext.Object, name string, items []T, appendItem func(T, jsontext.Object) jsontext.Object) jsontext.Object {
	if len(items) == 0 {
		return o
	}
	o = append(o.Name(name), '[')
	for _, item := range items {
		o = append(appendItem(item, o), ',')
	}
	return append(o[:len(o)-1], ']')
}

func (r *Reply) appendTo(o jsontext.Object) jsontext.Object {
	return append(append(o, '{').OptionalString("body", r.Body).OptionalString("fault_code", r.Code).OptionalString("fault_reason", r.Reason).
		OptionalString("fault_detail", r.Detail).OptionalString("fault_action", r.Action).OptionalString("headers", r.Headers).
		OptionalString("fault_subcode", r.Subcode).OptionalString("fault_subcode_namespace", r.SubcodeSpace), '}')
}

func (c *call) appendTo(o jsontext.Object) jsontext.Object {
	o = append(o, '{').OptionalString("user", c.User).String("operation", c.Operation).String("key", c.Key)
	if len(c.Arguments) > 0 {
		o = append(o.Name("arguments"), '{')
		for _, name := range slices.Sorted(maps.Keys(c.Arguments)) {
			o = append(jsontext.AppendString(append(jsontext.AppendString(o, name), ':'), c.Arguments[name]), ',')
		}
		o[len(o)-1] = '}'
	}
	return append(strconv.AppendFloat(o.Name("ttl_seconds"), c.TTLSeconds, 'f', -1, 64), '}')
}

func (s *send) appendTo(o jsontext.Object) jsontext.Object {
	o = append(o, '{').String("id", s.ID).OptionalString("app", s.App).String("session_id", s.SessionID).
		OptionalBytes("message", s.Message).OptionalBytes("note", s.Note)
	if !s.SentAt.IsZero() {
		o = o.Time("sent_at", s.SentAt, time.RFC3339Nano)
	}
	return append(o.Time("due", s.Due, time.RFC3339Nano).OptionalBool("first", s.First).OptionalString("reason", s.Reason).
		OptionalBool("used", s.Used).OptionalBool("conflict", s.Conflict).OptionalBool("relied", s.Relied).OptionalBool("closed", s.Closed), '}')
}
