package codec

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

func (d *Dictionary) addFile(path string) error {
	entities := map[string]string{}
	file, err := readDictionaryFile(path, entities, false)
	switch {
	case err != nil:
		return err
	case file.Root.Name == "dictionary":
		return d.addDraft(file, entities)
	case file.Root.Name == "diameter":
		return d.addGoDiameter(file)
	}
	return file.Problem(file.Root, "the root is <%s>; go-diameter's format has <diameter>, and the main file of Wireshark or jDiameter has <dictionary>", file.Root.Name)
}

func (d *Dictionary) addFromFile(def Definition, application uint32, path string, line int) {
	d.add(def)
	key, name := avpKey{def.Vendor, def.Code}, nameIn{application, def.Name}
	d.fromFiles = append(d.fromFiles, fileEntry{def.Name, key, application, path, line})
	if _, taken := d.byApplication[name]; !taken && application != 0 {
		d.byApplication[name] = key
	}
}

func (d *Dictionary) addGoDiameter(file *xmltree.File) error {
	parser, lines, err := parseFile(file)
	if err != nil {
		return err
	}
	for _, app := range parser.Apps() {
		for _, entry := range app.AVP {
			d.addFromFile(fromGoDiameter(entry, fileLayer), app.ID, file.Path, lines[entry.Name])
		}
		for _, command := range app.Command {
			d.addCommand(&Command{Name: command.Name, Code: command.Code, Application: app.ID,
				Proxiable: true, ApplicationAVP: applicationAVP(app, command)})
		}
	}
	return nil
}

// parseFile checks the file first, because go-diameter's errors have no line and it reads only UTF-8.
// It also gives the line of each name.
func parseFile(file *xmltree.File) (*dict.Parser, map[string]int, error) {
	lines := map[string]int{}
	for app := range file.Root.Children() {
		for entry := range app.Children() {
			if err := checkEntry(entry); err != nil {
				return nil, nil, file.Problem(entry, "AVP %q: %v", entry.Attr("name"), err)
			}
			lines[entry.Attr("name")] = file.LineOf(entry)
		}
	}
	parser, err := dict.NewParser()
	if err == nil {
		err = parser.Load(strings.NewReader(file.Source[file.Root.Start:file.Root.End]))
	}
	if err != nil {
		return nil, nil, problem.At(file.Path, 0, "%v", err)
	}
	return parser, lines, nil
}

func checkEntry(entry *xmltree.Node) error {
	if entry.Name != "avp" {
		return nil
	}
	if _, err := readCode(entry, "code"); err != nil {
		return err
	}
	name := entry.Child("data").Attr("type")
	if name == "IPv4" || name == "IPv6" {
		return nil
	}
	_, err := ParseType(name)
	return err
}

func fromGoDiameter(entry *dict.AVP, from layer) Definition {
	def := Definition{Name: entry.Name, Code: entry.Code, Vendor: entry.VendorID,
		Mandatory: strings.Contains(entry.Must, "M"), layer: from}
	var err error
	def.Type, err = ParseType(entry.Data.TypeName)
	if err != nil {
		def.Type = OctetString // go-diameter's IPv4 and IPv6 are bare address bytes
	}
	for _, item := range entry.Data.Enum {
		def.nameValue(item.Name, item.Code)
	}
	return def
}

// applicationAVP picks the AVP that the command's grammar names, or else the usual one.
func applicationAVP(app *dict.App, command *dict.Command) uint32 {
	for _, rule := range command.Request.Rule {
		if rule.AVP == "Vendor-Specific-Application-Id" {
			return avp.VendorSpecificApplicationID
		}
	}
	if app.Type == "acct" {
		return avp.AcctApplicationID
	}
	return avp.AuthApplicationID
}
