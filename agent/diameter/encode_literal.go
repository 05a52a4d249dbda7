package diameter

import (
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
)

// A list of AVPs that is written out in the call of request is resolved once for each dictionary. This file serves only
// what is regular and right. All else is built as tables and goes the usual way, which also words every error.

// planned is one AVP of such a list.
type planned struct {
	ready   *diam.AVP // if it has no computed value; all requests share it
	def     *codec.Definition
	flags   uint8
	slot    int
	members []planned // of a group
}

// encodeArgument is EncodeAVPs for a list that may have come as a literal.
func encodeArgument(dictionary *codec.Dictionary, list lua.LValue, tables *reuse.Tables) ([]*diam.AVP, error) {
	var literal *compiler.Literal
	if data, ok := list.(*lua.LUserData); ok {
		literal, _ = data.Value.(*compiler.Literal)
	}
	if literal == nil {
		return EncodeAVPs(dictionary, list)
	}
	plan, known := literal.Notes.Load(dictionary)
	if !known {
		plan, _ = literal.Notes.LoadOrStore(dictionary, planList(dictionary, literal.Form, 0))
	}
	if avps := fill(plan.([]planned), literal.Values); avps != nil {
		return avps, nil
	}
	return EncodeAVPs(dictionary, literal.Build(tables))
}

// planList gives nil for a list that it cannot serve.
func planList(dictionary *codec.Dictionary, list *compiler.Form, depth int) (plan []planned) {
	if !list.IsTable || list.Keys != nil || depth >= codec.MaxNesting {
		return nil
	}
	for _, item := range list.Members {
		p, ok := planAVP(dictionary, item, depth)
		if !ok {
			return nil
		}
		plan = append(plan, p)
	}
	return plan
}

func planAVP(dictionary *codec.Dictionary, item *compiler.Form, depth int) (p planned, ok bool) {
	at := slices.Index(item.Keys, "value")
	if at < 0 || !p.describe(dictionary, item) {
		return p, false
	}
	switch value := item.Members[at]; {
	case p.def.Type == codec.Grouped:
		p.members = planList(dictionary, value, depth+1)
		if p.members == nil {
			return p, false
		}
		if !slices.ContainsFunc(p.members, func(member planned) bool { return member.ready == nil }) {
			p.ready = p.encode(nil)
		}
		return p, true
	case value.Constant != nil:
		p.ready = p.encode([]lua.LValue{value.Constant})
		return p, p.ready != nil
	default:
		p.slot = value.Slot
		return p, !value.IsTable
	}
}

// describe reads every field but the value, which must be constants.
func (p *planned) describe(dictionary *codec.Dictionary, item *compiler.Form) bool {
	fields := luaval.NewTable(0, len(item.Keys))
	for i, key := range item.Keys {
		if key == "value" {
			continue
		} else if item.Members[i].Constant == nil {
			return false
		}
		fields.RawSetString(key, item.Members[i].Constant)
	}
	var d descriptor
	err := d.read(fields)
	if err == nil {
		p.def, err = d.definition(dictionary)
	}
	if err == nil {
		p.flags, err = d.flags(p.def)
	}
	return err == nil
}

// fill gives nil if there is no plan, or a value does not fit.
func fill(plan []planned, values []lua.LValue) []*diam.AVP {
	if plan == nil {
		return nil
	}
	avps := make([]*diam.AVP, len(plan), len(plan)+1) // with room for the application AVP
	for i := range plan {
		avps[i] = plan[i].encode(values)
		if avps[i] == nil {
			return nil
		}
	}
	return avps
}

func (p *planned) encode(values []lua.LValue) *diam.AVP {
	if p.ready != nil {
		return p.ready
	}
	encoded := &diam.AVP{Code: p.def.Code, Flags: p.flags, VendorID: p.def.Vendor}
	if p.members != nil {
		members := fill(p.members, values)
		if members == nil {
			return nil
		}
		encoded.Data = &diam.GroupedAVP{AVP: members}
		return encoded
	}
	var err error
	encoded.Data, err = new(encoder).data(p.def, values[p.slot], 0)
	if err != nil {
		return nil
	}
	return encoded
}
