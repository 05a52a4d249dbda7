package diameter

import (
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
)

// boxedDefinition holds a definition's fields as Lua values, which would otherwise be allocated for every AVP received.
type boxedDefinition struct {
	name, dataType, code, vendor lua.LValue
	shape                        *reuse.Shape
}

func newAVPShape() *reuse.Shape {
	return reuse.NewShape("name", "code", "vendor_id", "type", "mandatory", "encryption", "value")
}

func boxDefinitions(dictionary *codec.Dictionary) map[*codec.Definition]*boxedDefinition {
	boxed := map[*codec.Definition]*boxedDefinition{}
	for def := range dictionary.Definitions() {
		boxed[def] = &boxedDefinition{lua.LString(def.Name), lua.LString(def.Type), lua.LNumber(def.Code), lua.LNumber(def.Vendor), newAVPShape()}
	}
	return boxed
}

type decoder struct {
	*Route
	tables *reuse.Tables
}

// answer gives a message the form that request returns.
func (d decoder) answer(call *logic.Call, x *exchange.Exchange) *lua.LTable {
	m, sessionID := x.Answer, x.Request.SessionID
	command := lua.LNil
	session := lua.LNil
	result := lua.LNil
	if known := d.options.Dictionary.CommandByCode(m.Header.CommandCode); known != nil {
		command = lua.LString(known.Name)
	}
	if sessionID != "" {
		session = lua.LString(sessionID)
	}
	if code, ok := m.ResultCode(); ok {
		result = lua.LNumber(code)
	}
	avps := call.Defer(func() *lua.LTable { // many scripts go by the result alone
		list, _ := d.list(m.AVPs, 1)
		return list
	})
	table := d.tables.Record(d.answerShape, command, lua.LNumber(m.Header.CommandCode), session, result, avps)
	if x.Outcome == peer.Unknown {
		table.RawSetString("outcome_unknown", lua.LTrue)
	}
	return table
}

// DecodeAVPs turns received AVPs into a list of descriptors, up to the first whose length is wrong.
func (r *Route) DecodeAVPs(avps codec.AVPs) *lua.LTable {
	list, _ := decoder{Route: r}.list(avps, 1)
	return list
}

func (d decoder) list(avps codec.AVPs, depth int) (_ *lua.LTable, whole bool) {
	count, whole := avps.Count()
	list, index := luaval.NewTable(count, 0), 0
	for a := range avps.All() {
		index++
		list.RawSetInt(index, d.avp(a, depth))
	}
	return list, whole
}

func (d decoder) avp(a codec.RawAVP, depth int) *lua.LTable {
	def := d.options.Dictionary.ByCode(a.Vendor, a.Code)
	value, decoded := d.value(def, a.Data, depth)
	var fields boxedDefinition
	if decoded {
		fields = *d.boxed()[def]
	} else {
		fields = boxedDefinition{lua.LNil, lua.LNil, lua.LNumber(a.Code), lua.LNumber(a.Vendor), d.rawShape}
		value = lua.LString(a.Data)
	}
	table := d.tables.Record(fields.shape, fields.name, fields.code, fields.vendor, fields.dataType, bit(a.Flags&avp.Mbit), bit(a.Flags&avp.Pbit), value)
	// These two appear only where the AVP could not otherwise be sent back as it came.
	if def != nil && !decoded {
		table.RawSetString("raw", lua.LNumber(1))
	}
	if a.Flags&avp.Vbit != 0 && a.Vendor == 0 {
		table.RawSetString("vendor_specific", lua.LNumber(1))
	}
	return table
}

func bit(flag uint8) lua.LValue {
	if flag != 0 {
		return lua.LNumber(1)
	}
	return lua.LNumber(0)
}

func (d decoder) value(def *codec.Definition, data []byte, depth int) (lua.LValue, bool) {
	switch {
	case def == nil:
		return nil, false
	case def.Type == codec.None:
		return lua.LNil, len(data) == 0
	case def.Type == codec.Grouped && depth < codec.MaxNesting:
		return d.list(data, depth+1)
	}
	v, ok := def.Type.Decode(data)
	if v.IsNumber {
		return lua.LNumber(v.Number), ok
	}
	return lua.LString(v.Text), ok
}
