package diameter

import (
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// boxedDefinition holds a definition's fields as Lua values, which would otherwise be allocated for every AVP received.
type boxedDefinition struct{ name, dataType, code, vendor lua.LValue }

func boxDefinitions(dictionary *codec.Dictionary) map[*codec.Definition]*boxedDefinition {
	boxed := map[*codec.Definition]*boxedDefinition{}
	for def := range dictionary.Definitions() {
		boxed[def] = &boxedDefinition{lua.LString(def.Name), lua.LString(def.Type), lua.LNumber(def.Code), lua.LNumber(def.Vendor)}
	}
	return boxed
}

// DecodeAVPs turns received AVPs into a list of descriptors.
func (r *Route) DecodeAVPs(avps codec.AVPs) *lua.LTable {
	count, _ := avps.Count()
	return r.decodeList(avps, count, 1)
}

func (r *Route) decodeList(avps codec.AVPs, count, depth int) *lua.LTable {
	list, index := compat.NewTable(count, 0), 0
	for a := range avps.All() {
		index++
		list.RawSetInt(index, r.decodeAVP(a, depth))
	}
	return list
}

func (r *Route) decodeAVP(a codec.RawAVP, depth int) *lua.LTable {
	table := compat.NewTable(0, 7)
	def := r.options.Dictionary.ByCode(a.Vendor, a.Code)
	value, decoded := r.decodeValue(def, a.Data, depth)
	if decoded {
		boxed := r.boxed[def]
		table.RawSetString("name", boxed.name)
		table.RawSetString("code", boxed.code)
		table.RawSetString("vendor_id", boxed.vendor)
		table.RawSetString("type", boxed.dataType)
	} else {
		value = lua.LString(a.Data)
		table.RawSetString("code", lua.LNumber(a.Code))
		table.RawSetString("vendor_id", lua.LNumber(a.Vendor))
	}
	table.RawSetString("mandatory", bit(a.Flags&avp.Mbit))
	table.RawSetString("encryption", bit(a.Flags&avp.Pbit))
	table.RawSetString("value", value)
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

func (r *Route) decodeValue(def *codec.Definition, data []byte, depth int) (lua.LValue, bool) {
	switch {
	case def == nil:
		return nil, false
	case def.Type == codec.None:
		return lua.LNil, len(data) == 0
	case def.Type == codec.Grouped:
		count, whole := codec.AVPs(data).Count()
		if !whole || depth >= codec.MaxNesting {
			return nil, false
		}
		return r.decodeList(data, count, depth+1), true
	}
	v, ok := def.Type.Decode(data)
	if v.IsNumber {
		return lua.LNumber(v.Number), ok
	}
	return lua.LString(v.Text), ok
}
