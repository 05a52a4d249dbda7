package codec

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
)

// Title names a message, such as "Credit-Control-Answer".
func (d *Dictionary) Title(m *Message) string {
	name := fmt.Sprintf("Command-%d", m.Header.CommandCode)
	if command := d.CommandByCode(m.Header.CommandCode); command != nil {
		name = command.Name
	}
	if m.IsRequest() {
		return name + "-Request"
	}
	return name + "-Answer"
}

// Format shows a message as an indented tree, for traces. Passwords and keys are left out.
func (d *Dictionary) Format(m *Message) string {
	var out strings.Builder
	h := &m.Header
	flags := []byte("RPET")
	for i, bit := range []uint8{diam.RequestFlag, diam.ProxiableFlag, diam.ErrorFlag, diam.RetransmittedFlag} {
		if h.CommandFlags&bit == 0 {
			flags[i] = '-'
		}
	}
	fmt.Fprintf(&out, "%s (%d) flags=%s application=%d hop-by-hop=%08x end-to-end=%08x",
		d.Title(m), h.CommandCode, flags, h.ApplicationID, h.HopByHopID, h.EndToEndID)
	d.formatAVPs(&out, m.AVPs, 1)
	return out.String()
}

func (d *Dictionary) formatAVPs(out *strings.Builder, avps AVPs, depth int) {
	for a := range avps.All() {
		def := d.ByCode(a.Vendor, a.Code)
		if def == nil {
			def = &Definition{Name: "Unknown", Type: None}
		}
		fmt.Fprintf(out, "\n%s%s (%d", strings.Repeat("  ", depth), def.Name, a.Code)
		if a.Flags&avp.Vbit != 0 {
			fmt.Fprintf(out, ", vendor %d", a.Vendor)
		}
		out.WriteString(")")
		if _, whole := AVPs(a.Data).Count(); def.Type == Grouped && whole && depth < MaxNesting {
			d.formatAVPs(out, a.Data, depth+1)
		} else {
			out.WriteString(" = " + def.formatValue(a.Data))
		}
	}
}

func (d *Definition) isSecret() bool {
	switch d.Name {
	case "KASME", "XRES", "Kc", "SRES", "Confidentiality-Key", "Integrity-Key", "SIP-Authorization", "CHAP-Response":
		return true
	}
	return strings.HasSuffix(d.Name, "Password")
}

func (d *Definition) formatValue(data []byte) string {
	v, ok := d.Type.Decode(data)
	switch {
	case d.isSecret():
		return "(hidden)"
	case !ok, d.Type == OctetString && strings.ContainsFunc(v.Text, func(r rune) bool { return r < ' ' || r > '~' }):
		return fmt.Sprintf("0x%x", data)
	case !v.IsNumber:
		return strconv.Quote(v.Text)
	case d.Type == Time:
		return time.Unix(int64(v.Number), 0).UTC().Format(time.RFC3339)
	}
	number, name := strconv.FormatFloat(v.Number, 'f', -1, 64), ""
	for candidate, value := range d.enums {
		if float64(value) == v.Number && (name == "" || candidate < name) {
			name = candidate
		}
	}
	return strings.TrimSpace(number + " " + name)
}
