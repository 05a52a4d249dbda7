package codec

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/suggest"
)

// Definition describes one AVP.
type Definition struct {
	Name       string
	Code       uint32
	Vendor     uint32
	Type       Type
	Mandatory  bool
	Encryption bool

	enums map[string]int32
	layer layer
}

// layer says where a definition came from. A lower one wins.
type layer int

const (
	customLayer layer = iota
	builtinLayer
	fileLayer
	bundledLayer
)

type avpKey struct{ vendor, code uint32 }

// Dictionary finds AVPs and commands. It is read-only once built.
type Dictionary struct {
	byCode       map[avpKey]*Definition
	byName       map[string][]*Definition // best layer first
	commands     map[string]*Command
	commandCodes map[uint32]*Command
}

// NewDictionary stacks, in falling order of precedence: the custom AVPs, the built-in
// tables, the given files in go-diameter's XML, and go-diameter's bundled dictionaries.
func NewDictionary(custom []Definition, files []string) (*Dictionary, error) {
	d := &Dictionary{
		byCode:       map[avpKey]*Definition{},
		byName:       map[string][]*Definition{},
		commands:     map[string]*Command{},
		commandCodes: map[uint32]*Command{},
	}
	for _, def := range custom {
		d.add(def)
	}
	d.addBuiltin()
	for _, file := range files {
		if err := d.addFile(file); err != nil {
			return nil, err
		}
	}
	d.addBundled()
	return d, nil
}

// add must be called for the layers in order.
func (d *Dictionary) add(def Definition) {
	key := avpKey{def.Vendor, def.Code}
	winner := d.byCode[key]
	if winner == nil {
		winner = &def
		d.byCode[key] = winner
	}
	// A lower layer still lends its names for values, and its own spelling of the AVP.
	for name, value := range def.enums {
		if winner.enums == nil {
			winner.enums = map[string]int32{}
		}
		if _, taken := winner.enums[name]; !taken {
			winner.enums[name] = value
		}
	}
	if !slices.Contains(d.byName[def.Name], winner) {
		d.byName[def.Name] = append(d.byName[def.Name], winner)
	}
}

// ByCode returns the AVP with this vendor and code, or nil.
func (d *Dictionary) ByCode(vendor, code uint32) *Definition { return d.byCode[avpKey{vendor, code}] }

// ByName returns the AVP of this name. Between vendors of equal standing the IETF's
// wins; without one the choice would be a guess, which is an error.
func (d *Dictionary) ByName(name string) (*Definition, error) {
	defs := d.byName[name]
	switch len(defs) {
	case 0:
		return nil, fmt.Errorf("unknown AVP %q%s", name, suggest.Hint(name, maps.Keys(d.byName)))
	case 1:
		return defs[0], nil
	}
	if defs[0].layer != defs[1].layer {
		return defs[0], nil
	}
	for _, def := range defs {
		if def.Vendor == 0 {
			return def, nil
		}
	}
	return nil, fmt.Errorf("vendors %d and %d both have an AVP %q; give vendor_id", defs[0].Vendor, defs[1].Vendor, name)
}

// ByVendorName returns the AVP that this vendor has under this name.
func (d *Dictionary) ByVendorName(vendor uint32, name string) (*Definition, error) {
	defs := d.byName[name]
	for _, def := range defs {
		if def.Vendor == vendor {
			return def, nil
		}
	}
	if len(defs) == 0 {
		return d.ByName(name)
	}
	return nil, fmt.Errorf("AVP %q has vendor_id %d, not %d", name, defs[0].Vendor, vendor)
}

// Definitions yields every AVP, in no particular order.
func (d *Dictionary) Definitions() iter.Seq[*Definition] { return maps.Values(d.byCode) }

// Command describes one request and its answer.
type Command struct {
	Name        string // without "-Request"
	Code        uint32
	Application uint32
	// AnyApplication marks a base protocol command that runs under the session's own application.
	AnyApplication bool
	Proxiable      bool
	// ApplicationAVP is the code of the AVP that names the application in the request, or 0.
	ApplicationAVP uint32
}

// Command finds a command by name, with or without "-Request".
func (d *Dictionary) Command(name string) (*Command, error) {
	short := strings.TrimSuffix(name, "-Request")
	if command := d.commands[short]; command != nil {
		return command, nil
	}
	return nil, fmt.Errorf("unknown command %q%s", name, suggest.Hint(short, maps.Keys(d.commands)))
}

// CommandByCode returns the command with this code, or nil.
func (d *Dictionary) CommandByCode(code uint32) *Command { return d.commandCodes[code] }

func (d *Dictionary) addCommand(command *Command) {
	if d.commands[command.Name] == nil {
		d.commands[command.Name] = command
	}
	if d.commandCodes[command.Code] == nil {
		d.commandCodes[command.Code] = command
	}
}
