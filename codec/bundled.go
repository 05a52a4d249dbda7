package codec

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/dict"
)

const vendorETSI = 13019

// addBundled adds the AVPs that come with go-diameter.
func (d *Dictionary) addBundled() {
	// The bundled files have no names for these values.
	d.add(Definition{Name: "CC-Request-Type", Code: 416, enums: map[string]int32{"EVENT_REQUEST": 4}})
	d.add(Definition{Name: "SL-Request-Type", Code: 2904, Vendor: Vendor3GPP,
		enums: map[string]int32{"INITIAL_REQUEST": 0, "INTERMEDIATE_REQUEST": 1}})
	for _, app := range dict.Default.Apps() {
		for _, entry := range app.AVP {
			def := corrected(fromGoDiameter(entry, bundledLayer))
			// They spell "3GPP-" as "TGPP-". Both work; answers use the real name.
			if rest, ok := strings.CutPrefix(def.Name, "TGPP-"); ok {
				respelt := def
				respelt.Name = "3GPP-" + rest
				d.add(respelt)
			}
			d.add(def)
		}
	}
}

// corrected puts right the entries of the bundled files that differ from their specification in what goes on the wire.
func corrected(def Definition) Definition {
	switch def.Name {
	case "Content-Version", "Load-Value":
		def.Type = Unsigned64
	case "Type-Number":
		def.Type = Enumerated
	case "IDR-Flags":
		def.Mandatory = true
	case "Active-APN", "Ext-PDP-Type", "Ext-PDP-Address", "MDT-Configuration":
		def.Mandatory = false
	case "ToS-Traffic-Class":
		def.Type = OctetString
	case "Service-Selection", "MIP6-Agent-Info":
		def.Vendor = 0
	case "Reservation-Priority":
		def.Vendor = vendorETSI
	case "Trigger-Type", "File-Repair-Supported", "PLMN-Client", "Adaptations", "ARAP-Zone-Access":
		def.enums = nil // a name might send the wrong number, so these take only numbers
	}
	return def
}
