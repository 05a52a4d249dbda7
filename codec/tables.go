package codec

import (
	_ "embed"
	"iter"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"
)

// Vendor3GPP is the enterprise number of 3GPP.
const Vendor3GPP = 10415

// The built-in tables rank above the operator's files, and the standard ones last of all.
var (
	//go:embed avps.tsv
	avpTable string
	//go:embed commands.tsv
	commandTable string
	//go:embed standard_avps.tsv
	standardAVPTable string
	//go:embed standard_commands.tsv
	standardCommandTable string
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

func (d *Dictionary) addTables(avps, commands string, from layer) {
	const firstValue = 6
	for row := range rows(avps) {
		def := Definition{Name: row[0], Code: cell(row[1]), Vendor: cell(row[2]), Type: Type(row[3]), Mandatory: row[4] == "1", layer: from}
		for _, value := range row[min(firstValue, len(row)):] {
			name, number, _ := strings.Cut(value, "=")
			def.nameValue(name, int32(cell(number)))
		}
		d.add(def)
	}
	applicationAVPs := map[string]uint32{
		"Auth-Application-Id":            avp.AuthApplicationID,
		"Acct-Application-Id":            avp.AcctApplicationID,
		"Vendor-Specific-Application-Id": avp.VendorSpecificApplicationID,
	}
	for row := range rows(commands) {
		d.addCommand(&Command{Name: row[0], Code: cell(row[1]), Application: cell(row[2]),
			AnyApplication: row[2] == "configured", Proxiable: row[3] == "1", ApplicationAVP: applicationAVPs[row[4]]})
	}
}
