package codec

import (
	_ "embed"
	"fmt"
	"iter"
	"os"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// Vendor3GPP is the enterprise number of 3GPP.
const Vendor3GPP = 10415

var (
	//go:embed avps.tsv
	avpTable string
	//go:embed commands.tsv
	commandTable string
)

func rows(table string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		_, body, _ := strings.Cut(table, "\n")
		for line := range strings.Lines(body) {
			if !yield(strings.Fields(line)) {
				return
			}
		}
	}
}

// cell reads a number from the embedded tables; a word such as "configured" gives 0.
func cell(text string) uint32 {
	n, _ := strconv.ParseUint(text, 10, 32)
	return uint32(n)
}

func (d *Dictionary) addBuiltin() {
	for row := range rows(avpTable) {
		d.add(Definition{Name: row[0], Code: cell(row[1]), Vendor: cell(row[2]),
			Type: Type(row[3]), Mandatory: row[4] == "1", layer: builtinLayer})
	}
	applicationAVPs := map[string]uint32{
		"Auth-Application-Id":            avp.AuthApplicationID,
		"Acct-Application-Id":            avp.AcctApplicationID,
		"Vendor-Specific-Application-Id": avp.VendorSpecificApplicationID,
	}
	for row := range rows(commandTable) {
		d.addCommand(&Command{Name: row[0], Code: cell(row[1]), Application: cell(row[2]),
			AnyApplication: row[2] == "configured", Proxiable: row[3] == "1", ApplicationAVP: applicationAVPs[row[4]]})
	}
}

func (d *Dictionary) addFile(path string) error {
	raw, err := os.ReadFile(path)
	if err != nil {
		return problem.At(path, 0, "cannot read the dictionary: %v", err)
	}
	parser, err := parseFile(path, raw)
	if err != nil {
		return err
	}
	for _, app := range parser.Apps() {
		for _, entry := range app.AVP {
			d.add(fromGoDiameter(entry, fileLayer))
		}
		for _, command := range app.Command {
			d.addCommand(&Command{Name: command.Name, Code: command.Code, Application: app.ID,
				Proxiable: true, ApplicationAVP: applicationAVP(app, command)})
		}
	}
	return nil
}

// parseFile checks the file first, because go-diameter's errors have no line and it reads only UTF-8.
func parseFile(path string, raw []byte) (*dict.Parser, error) {
	file, err := xmltree.ParseFile(path, raw)
	if err != nil {
		return nil, err
	}
	if file.Root.Name != "diameter" {
		return nil, file.Problem(file.Root, "the root is <%s>; a dictionary in go-diameter's format has <diameter>", file.Root.Name)
	}
	for app := range file.Root.Children() {
		for entry := range app.Children() {
			if err := checkEntry(entry); err != nil {
				return nil, file.Problem(entry, "AVP %q: %v", entry.Attr("name"), err)
			}
		}
	}
	parser, err := dict.NewParser()
	if err == nil {
		err = parser.Load(strings.NewReader(file.Source[file.Root.Start:file.Root.End]))
	}
	if err != nil {
		return nil, problem.At(path, 0, "%v", err)
	}
	return parser, nil
}

func checkEntry(entry *xmltree.Node) error {
	if entry.Name != "avp" {
		return nil
	}
	if _, err := strconv.ParseUint(entry.Attr("code"), 10, 32); err != nil {
		return fmt.Errorf("code %q is not a number from 0 to 4294967295", entry.Attr("code"))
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
	if def.Type, err = ParseType(entry.Data.TypeName); err != nil {
		def.Type = OctetString // go-diameter's IPv4 and IPv6 are bare address bytes
	}
	if len(entry.Data.Enum) > 0 {
		def.enums = map[string]int32{}
	}
	for _, item := range entry.Data.Enum {
		def.enums[item.Name] = item.Code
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
