package calllog

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/jsontext"
)

// Every charge writes two records, so these functions spell what encoding/json would, without its reflection.
// A test holds them to the struct tags.

type object = jsontext.Object

// usualBytes is room for the record of a few debits.
const usualBytes = 4096

func (r *Record) appendJSON(o object) object {
	o = append(o, '{')
	o = o.Number("version", formatVersion)
	o = o.String("state", string(r.State))
	o = r.appendMembers(o)
	if r.Caller != nil {
		o = r.Caller.appendJSON(o.Name("call"))
	}
	if r.Lease != (Lease{}) {
		o = r.Lease.appendJSON(o.Name("lease"))
	}
	o = jsontext.OptionalList(o, "steps", r.Steps, (*Step).appendJSON)
	o = jsontext.OptionalList(o, "past", r.Past, (*Step).appendJSON)
	o = jsontext.OptionalList(o, "events", r.Events, func(event *string, o object) object { return jsontext.AppendString(o, *event) })
	if r.Reply != nil {
		o = r.Reply.appendJSON(o.Name("reply"))
	}
	o = o.OptionalBytes("see", r.See)
	return append(o, '}')
}

func (i *Identity) appendMembers(o object) object {
	o = o.String("fingerprint", i.Fingerprint)
	o = o.OptionalString("exact", i.Exact)
	o = o.OptionalString("sent", i.Sent)
	o = o.OptionalString("port", i.Port)
	return o.String("request_id", i.RequestID)
}

func (c *Caller) appendJSON(o object) object {
	o = append(o, '{')
	o = o.OptionalString("user", c.User)
	o = o.String("operation", c.Operation)
	o = o.String("key", c.Key)
	if len(c.Arguments) > 0 {
		o = append(o.Name("arguments"), '{')
		// In order, since a write that is repeated must be the same bytes.
		names := slices.AppendSeq(make([]string, 0, 8), maps.Keys(c.Arguments))
		slices.Sort(names)
		for _, name := range names {
			o = jsontext.AppendString(o.EscapedName(name), c.Arguments[name])
		}
		o = append(o, '}')
	}
	o = o.Number("ttl_seconds", c.TTLSeconds)
	return append(o, '}')
}

func (l *Lease) appendJSON(o object) object {
	o = append(o, '{')
	o = o.String("holder", l.Holder)
	o = o.Time("until", l.Until, time.RFC3339Nano)
	o = o.OptionalBool("unused", l.IsUnused)
	return append(o, '}')
}

func (r *Reply) appendJSON(o object) object {
	o = append(o, '{')
	o = o.OptionalString("body", r.Body)
	o = o.OptionalString("fault_code", r.Code)
	o = o.OptionalString("fault_reason", r.Reason)
	o = o.OptionalString("fault_detail", r.Detail)
	o = o.OptionalString("fault_action", r.Action)
	o = o.OptionalString("headers", r.Headers)
	o = o.OptionalString("fault_subcode", r.Subcode)
	o = o.OptionalString("fault_subcode_namespace", r.SubcodeSpace)
	o = o.OptionalBool("did_nothing", r.DidNothing)
	return append(o, '}')
}

func (s *Step) appendJSON(o object) object {
	o = append(o, '{')
	o = o.OptionalString("id", s.ID)
	o = o.String("kind", string(s.Kind))
	o = o.String("status", string(s.Status))
	o = jsontext.OptionalList(o, "reads", s.Reads, (*Read).appendJSON)
	o = o.OptionalString("name", s.Name)
	o = o.OptionalBytes("note", s.Note)
	o = o.OptionalString("starts", s.Starts)
	o = o.OptionalString("stops", s.Stops)
	o = o.OptionalString("app", s.App)
	o = o.OptionalString("session_id", s.SessionID)
	o = o.OptionalBytes("message", s.Message)
	if s.Money != (Money{}) {
		o = s.Money.appendJSON(o.Name("money"))
	}
	o = o.OptionalTime("sent_at", s.SentAt)
	o = o.OptionalTime("due", s.Due)
	o = o.OptionalString("reason", s.Reason)
	o = o.OptionalBytes("inconclusive", s.Inconclusive)
	o = o.OptionalNumber("code", s.Code)
	o = appendRare(o, "answer", s.Answer)
	o = appendRare(o, "settlement", s.Settlement)
	o = o.OptionalString("peer", s.Peer)
	o = o.OptionalString("server", s.Server)
	return append(o, '}')
}

func (r *Read) appendJSON(o object) object {
	o = append(o, '{')
	o = o.String("name", r.Name)
	o = o.OptionalBytes("value", r.Value)
	return append(o, '}')
}

func (m *Money) appendJSON(o object) object {
	o = append(o, '{')
	o = o.String("action", string(m.Action))
	o = o.OptionalString("amount", m.Amount)
	o = o.OptionalString("unit", m.Unit)
	o = o.OptionalString("subscriber", m.Subscriber)
	o = o.OptionalNumber("subscriber_type", m.SubscriberType)
	o = o.OptionalNumber("number", m.Number)
	o = o.OptionalString("refund_of", m.RefundOf)
	o = o.OptionalString("set_against", m.SetAgainst)
	return append(o, '}')
}

// appendRare adds a member that a plain charge never stores, unless it is nil.
func appendRare[T Answer | Settlement | []send](o object, name string, value *T) object {
	if value == nil {
		return o
	}
	text, err := json.Marshal(value)
	if err != nil {
		panic(err) // every field can be encoded
	}
	return append(o.Name(name), text...)
}
