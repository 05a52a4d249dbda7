package codec

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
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

func (d *Definition) nameValue(name string, value int32) {
	if d.enums == nil {
		d.enums = map[string]int32{}
	}
	d.enums[name] = value
}

// layer says where a definition came from. A lower one wins.
type layer int

const (
	customLayer layer = iota
	builtinLayer
	fileLayer
	bundledLayer
	standardLayer
)

type avpKey struct{ vendor, code uint32 }

// Dictionary finds AVPs and commands. It is read-only once built.
type Dictionary struct {
	byCode       map[avpKey]*Definition
	byName       map[string][]*Definition // best layer first
	commands     map[string]*Command
	commandCodes map[uint32]*Command

	standard      map[string]*Definition // what each name stands for in the two lowest layers
	fromFiles     []fileEntry
	byApplication map[nameIn]avpKey
	draftCommands []*Command

	application uint32 // of a view
	views       map[uint32]*Dictionary
}

// NewDictionary stacks, in falling order of precedence: the custom AVPs, the built-in
// tables, the given files, go-diameter's bundled dictionaries, and the standard tables.
func NewDictionary(custom []Definition, files []string) (*Dictionary, error) {
	if len(custom) == 0 && len(files) == 0 {
		return plainDictionary()
	}
	return stack(custom, files)
}

// plainDictionary serves every DiameterApp that adds nothing to it.
var plainDictionary = sync.OnceValues(func() (*Dictionary, error) { return stack(nil, nil) })

func stack(custom []Definition, files []string) (*Dictionary, error) {
	d := &Dictionary{
		byCode:        map[avpKey]*Definition{},
		byName:        map[string][]*Definition{},
		commands:      map[string]*Command{},
		commandCodes:  map[uint32]*Command{},
		standard:      map[string]*Definition{},
		byApplication: map[nameIn]avpKey{},
	}
	for _, def := range custom {
		d.add(def)
	}
	d.addTables(avpTable, commandTable, builtinLayer)
	for _, file := range files {
		if err := d.addFile(file); err != nil {
			return nil, err
		}
	}
	d.addBundled()
	d.addTables(standardAVPTable, standardCommandTable, standardLayer)
	if sh := d.byCode[shUserData]; sh.layer == standardLayer {
		sh.Name = userData // as answers show it; the table's name is for a request of any application
	}
	d.addDraftCommands()
	d.makeViews()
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
		if _, taken := winner.enums[name]; !taken {
			winner.nameValue(name, value)
		}
	}
	if def.layer >= bundledLayer && d.standard[def.Name] == nil {
		d.standard[def.Name] = winner
	}
	if !slices.Contains(d.byName[def.Name], winner) {
		d.byName[def.Name] = append(d.byName[def.Name], winner)
	}
}

// ByCode returns the AVP with this vendor and code, or nil.
func (d *Dictionary) ByCode(vendor, code uint32) *Definition { return d.byCode[avpKey{vendor, code}] }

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
