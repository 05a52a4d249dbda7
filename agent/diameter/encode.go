package diameter

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// maxAVPs is the most that fit a message. It stops tables that share their children from unfolding without end.
const maxAVPs = codec.MaxMessageSize / 8

// EncodeAVPs turns a list of descriptors, or nil, into AVPs.
func EncodeAVPs(dictionary *codec.Dictionary, list lua.LValue) ([]*diam.AVP, error) {
	if list == lua.LNil {
		return nil, nil
	}
	e := encoder{dictionary: dictionary}
	return e.list(list, 0)
}

type encoder struct {
	dictionary *codec.Dictionary
	count      int
}

func (e *encoder) list(value lua.LValue, depth int) ([]*diam.AVP, error) {
	table, ok := value.(*lua.LTable)
	if !ok {
		return nil, fmt.Errorf("expected a list of AVPs, got a %s", value.Type())
	}
	length, ok := luaval.ListLength(table)
	e.count += length
	switch {
	case !ok:
		return nil, errors.New("expected a list of AVPs, { { name = ..., value = ... }, ... }, with no gaps or other keys")
	case depth >= codec.MaxNesting:
		return nil, fmt.Errorf("groups contain themselves or are nested deeper than %d", codec.MaxNesting)
	case e.count > maxAVPs:
		return nil, errors.New("there are more AVPs than fit a message")
	}
	avps := make([]*diam.AVP, length, length+1) // with room for the application AVP
	for i := range avps {
		item := luaval.At(table, i+1)
		var err error
		avps[i], err = e.avp(item, depth)
		if err != nil {
			return nil, field.Within(label(item, i+1), err)
		}
	}
	return avps, nil
}

func (e *encoder) avp(item lua.LValue, depth int) (*diam.AVP, error) {
	table, ok := item.(*lua.LTable)
	if !ok {
		return nil, fmt.Errorf("expected a table that describes an AVP, got a %s", item.Type())
	}
	var d descriptor
	if err := d.read(table); err != nil {
		return nil, err
	}
	def, err := d.definition(e.dictionary)
	if err != nil {
		return nil, err
	}
	flags, err := d.flags(def)
	if err != nil {
		return nil, err
	}
	data, err := e.data(def, d.value, depth)
	if err != nil {
		return nil, err
	}
	return &diam.AVP{Code: def.Code, Flags: flags, VendorID: def.Vendor, Data: data}, nil
}

func (e *encoder) data(def *codec.Definition, value lua.LValue, depth int) (datatype.Type, error) {
	switch {
	case def.Type == codec.None && (value == nil || value == lua.LString("")):
		return datatype.OctetString(""), nil
	case value == nil:
		return nil, errors.New("the value is nil")
	case def.Type == codec.Grouped:
		members, err := e.list(value, depth+1)
		return &diam.GroupedAVP{AVP: members}, err
	}
	switch v := value.(type) {
	case lua.LNumber:
		return def.Encode(codec.Number(float64(v)))
	case lua.LString:
		return def.Encode(codec.Text(string(v)))
	}
	return nil, fmt.Errorf("type %s cannot hold a %s", def.Type, value.Type())
}
