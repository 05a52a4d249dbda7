package diameter

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// descriptor is the table in which a script describes one AVP. Absent fields are nil.
type descriptor struct {
	name, dataType, value                      lua.LValue
	code, vendor                               optional
	mandatory, encryption, vendorSpecific, raw lua.LValue
}

func (d *descriptor) read(table *lua.LTable) (err error) {
	for key, value := range luaval.Pairs(table) {
		switch name, _ := key.(lua.LString); name {
		case "name":
			d.name = value
		case "value":
			d.value = value
		case "code":
			d.code, err = readUint32("code", value)
		case "vendor_id":
			d.vendor, err = readUint32("vendor_id", value)
		case "type":
			d.dataType = value
		case "mandatory":
			d.mandatory = value
		case "encryption":
			d.encryption = value
		case "vendor_specific":
			d.vendorSpecific = value
		case "raw":
			d.raw = value
		default:
			err = field.Unknown(key.String(), "name", "value", "code", "vendor_id", "type", "mandatory", "encryption")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// definition says how to encode the AVP. The type and flags of a descriptor count only beside a code.
func (d *descriptor) definition(dictionary *codec.Dictionary) (*codec.Definition, error) {
	if d.name == nil && !d.code.given {
		return nil, errors.New("an AVP needs a name or a code")
	}
	def, err := d.lookUp(dictionary)
	if err != nil || !d.code.given {
		return def, err
	}
	own := codec.Definition{Code: d.code.value, Vendor: d.vendor.value, Type: codec.OctetString}
	if def != nil {
		own = *def
	}
	if d.dataType != nil {
		own.Type, err = codec.ParseType(d.dataType.String())
	} else if _, bytes := d.value.(lua.LString); def == nil && !bytes {
		err = errors.New("the code is not in the dictionary, so give a type")
	}
	raw := false
	err = errors.Join(err, override(&raw, "raw", d.raw),
		override(&own.Mandatory, "mandatory", d.mandatory), override(&own.Encryption, "encryption", d.encryption))
	if raw {
		own.Type = codec.OctetString
	}
	return &own, err
}

// lookUp returns nil for a code that the dictionary lacks.
func (d *descriptor) lookUp(dictionary *codec.Dictionary) (def *codec.Definition, err error) {
	switch {
	case d.name == nil:
		return dictionary.ByCode(d.vendor.value, d.code.value), nil
	case d.vendor.given:
		def, err = dictionary.ByVendorName(d.vendor.value, d.name.String())
	default:
		def, err = dictionary.ByName(d.name.String())
	}
	if d.code.given && (err != nil || def.Code != d.code.value) {
		if named := dictionary.ByCode(d.vendor.value, d.code.value); named != nil && named.Name == d.name.String() {
			return named, nil // the code chooses between two of one name
		}
	}
	switch {
	case err != nil && d.code.given && d.dataType != nil:
		return nil, nil // fully described, as when it came in over another route
	case err == nil && d.code.given && d.code.value != def.Code:
		return nil, fmt.Errorf("its code is %d, not %d", def.Code, d.code.value)
	}
	return def, err
}

func override(flag *bool, name string, value lua.LValue) (err error) {
	if value != nil {
		*flag, err = field.Flag(name, value)
	}
	return err
}

func (d *descriptor) flags(def *codec.Definition) (flags uint8, err error) {
	if def.Mandatory {
		flags |= avp.Mbit
	}
	if def.Encryption {
		flags |= avp.Pbit
	}
	// The V flag follows from the vendor. Only a received AVP that had it with vendor 0 gets it back.
	var vendorSpecific bool
	err = override(&vendorSpecific, "vendor_specific", d.vendorSpecific)
	if def.Vendor != 0 || vendorSpecific && d.code.given && d.vendor.given {
		flags |= avp.Vbit
	}
	return flags, err
}

// label names the AVP in an error's path.
func label(item lua.LValue, index int) string {
	if table, ok := item.(*lua.LTable); ok {
		if name, ok := table.RawGetString("name").(lua.LString); ok {
			return string(name)
		}
		if code, ok := table.RawGetString("code").(lua.LNumber); ok {
			return "AVP " + code.String()
		}
	}
	return fmt.Sprintf("item %d", index)
}
