package codec

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Wireshark's and jDiameter's files are two dialects of the IETF's draft format, whose root is <dictionary>.

var (
	entityDeclaration = regexp.MustCompile(`<!ENTITY\s+([\w.-]+)\s+SYSTEM\s+["']([^"']*)["']`)
	entityReference   = regexp.MustCompile(`&[\w.-]+;`)
	xmlDeclaration    = regexp.MustCompile(`^\s*<\?xml[^>]*\?>`)
)

// includeElement stands in for a reference to an entity, which the parser would refuse.
const includeElement = "tollbridge-include"

func markIncludes(source string, entities map[string]string) string {
	return entityReference.ReplaceAllStringFunc(source, func(reference string) string {
		if file, ok := entities[strings.Trim(reference, "&;")]; ok {
			return "<" + includeElement + ` file="` + xmltree.Escape(file) + `"/>`
		}
		return reference
	})
}

// readDictionaryFile parses a file, or with entities of the main file, a part of it.
func readDictionaryFile(path string, entities map[string]string, isPart bool) (*xmltree.File, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, problem.At(path, 0, "cannot read the dictionary: %v", err)
	}
	source, err := xmltree.Decode(raw, "")
	if err != nil {
		return xmltree.ParseFile(path, raw) // for its message
	}
	for _, entity := range entityDeclaration.FindAllStringSubmatch(source, -1) {
		entities[entity[1]] = entity[2]
	}
	source = xmlDeclaration.ReplaceAllStringFunc(markIncludes(source, entities), func(declaration string) string {
		return strings.Repeat("\n", strings.Count(declaration, "\n"))
	})
	if isPart {
		source = "<part>" + source + "</part>"
	}
	return xmltree.ParseFile(path, []byte(source))
}

// draft gathers first, since a type or vendor may be declared after its use.
type draft struct {
	entities map[string]string
	included map[string]bool
	parents  map[string]string // of types
	vendors  map[string]uint32
	entries  []draftEntry
}

// draftEntry is an AVP or a command.
type draftEntry struct {
	*xmltree.Node
	file        *xmltree.File
	application uint32
}

func (d *Dictionary) addDraft(file *xmltree.File, entities map[string]string) error {
	r := draft{entities: entities, included: map[string]bool{}, parents: map[string]string{}, vendors: map[string]uint32{"": 0, "None": 0}}
	if err := r.gather(file, file.Root, 0); err != nil {
		return err
	}
	if len(r.entries) == 0 {
		return file.Problem(file.Root, "the dictionary defines no AVP and no command")
	}
	for _, entry := range r.entries {
		code, err := readCode(entry.Node, "code")
		if err == nil && entry.Name == "command" {
			d.addDraftCommand(entry, code)
		} else if err == nil {
			err = r.addAVP(d, entry, code)
		}
		if err != nil {
			return entry.file.Problem(entry.Node, "%s %q: %v", entry.Name, entry.Attr("name"), err)
		}
	}
	return nil
}

func readCode(node *xmltree.Node, attribute string) (uint32, error) {
	code, err := strconv.ParseUint(strings.TrimSpace(node.Attr(attribute)), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%s %q is not a number from 0 to 4294967295", attribute, node.Attr(attribute))
	}
	return uint32(code), nil
}

func (r *draft) gather(file *xmltree.File, parent *xmltree.Node, application uint32) (err error) {
	for node := range parent.Children() {
		inner := application
		switch node.Name {
		case "avp", "avpdefn", "command":
			r.entries = append(r.entries, draftEntry{node, file, application})
			continue
		case includeElement:
			if err := r.include(file, node, application); err != nil {
				return err
			}
		case "typedefn":
			r.parents[node.Attr("type-name")] = node.Attr("type-parent")
		case "vendor":
			r.vendors[node.Attr("vendor-id")], err = readCode(node, "code")
		case "application":
			inner, err = readCode(node, "id")
		}
		if err != nil {
			return file.Problem(node, "<%s>: %v", node.Name, err)
		}
		if err := r.gather(file, node, inner); err != nil {
			return err
		}
	}
	return nil
}

func (r *draft) include(from *xmltree.File, at *xmltree.Node, application uint32) error {
	name := at.Attr("file")
	if strings.ContainsAny(name, `/\:`) || !filepath.IsLocal(name) {
		return from.Problem(at, "the entity names %q; it may name only a file beside the dictionary", name)
	}
	if r.included[name] {
		return nil
	}
	r.included[name] = true
	part, err := readDictionaryFile(filepath.Join(filepath.Dir(from.Path), name), r.entities, true)
	if err != nil {
		return err
	}
	return r.gather(part, part.Root, application)
}

func (r *draft) addAVP(d *Dictionary, entry draftEntry, code uint32) (err error) {
	def := Definition{Name: strings.TrimSpace(entry.Attr("name")), Code: code, Type: Grouped, Mandatory: entry.Attr("mandatory") == "must", layer: fileLayer}
	var declared bool
	def.Vendor, declared = r.vendors[entry.Attr("vendor-id")]
	if !declared {
		def.Vendor, err = readCode(entry.Node, "vendor-id")
		if err != nil {
			return fmt.Errorf("no <vendor> has the vendor-id %q", entry.Attr("vendor-id"))
		}
	}
	holders := []*xmltree.Node{entry.Node} // Wireshark has the values beside the type, and jDiameter in it
	if entry.Child("grouped") == nil {
		def.Type, err = r.typeNamed(entry.Child("type").Attr("type-name"), code)
		if err != nil {
			return err
		}
		holders = append(holders, entry.Child("type"))
	}
	for _, holder := range holders {
		for item := range holder.Children() {
			if value, err := strconv.ParseInt(item.Attr("code"), 10, 32); err == nil && item.Name == "enum" {
				def.nameValue(strings.TrimSpace(item.Attr("name")), int32(value))
			}
		}
	}
	d.addFromFile(def, entry.application, entry.file.Path, entry.file.LineOf(entry.Node))
	return nil
}

func (r *draft) typeNamed(name string, code uint32) (Type, error) {
	const firstDiameterCode = 256 // those below come from RADIUS, whose addresses have no family
	ancestor := name
	for range len(r.parents) + 1 {
		if ancestor == "IPAddress" && code >= firstDiameterCode {
			return Address, nil
		} else if ancestor == "IPAddress" {
			return OctetString, nil
		}
		if known, err := ParseType(ancestor); err == nil {
			return known, nil
		}
		ancestor = cmp.Or(r.parents[ancestor], ancestor)
	}
	return ParseType(name)
}

func (d *Dictionary) addDraftCommand(entry draftEntry, code uint32) {
	command := &Command{Code: code, Application: entry.application, Proxiable: true, ApplicationAVP: avp.AuthApplicationID}
	command.Name = strings.TrimSuffix(strings.TrimSuffix(entry.Attr("name"), "-Request"), "-Answer")
	for rule := range entry.Children() {
		if rule.Attr("name") == "Vendor-Specific-Application-Id" && rule.Attr("multiplicity") != "0" {
			command.ApplicationAVP = avp.VendorSpecificApplicationID
		}
	}
	command.AnyApplication = entry.application == 0
	d.draftCommands = append(d.draftCommands, command)
}

// addDraftCommands comes last. These files often leave out a command's application or grammar, so for a known one they only add a name.
func (d *Dictionary) addDraftCommands() {
	for _, command := range d.draftCommands {
		known := d.commandCodes[command.Code]
		if known == nil || !command.AnyApplication && !known.AnyApplication && known.Application != command.Application {
			d.addCommand(command)
		} else if d.commands[command.Name] == nil {
			d.commands[command.Name] = known
		}
	}
}
