//go:build interop

package interop

import (
	"encoding/xml"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const wiresharkDictionary = "/usr/share/wireshark/diameter/dictionary.xml"

type wiresharkAVP struct {
	Name      string `xml:"name,attr"`
	Code      uint32 `xml:"code,attr"`
	VendorID  string `xml:"vendor-id,attr"`
	Mandatory string `xml:"mandatory,attr"`
	Type      struct {
		Name string `xml:"type-name,attr"`
	} `xml:"type"`
	Members []wiresharkAVP `xml:"grouped>gavp"`
	Values  []struct {
		Name string `xml:"name,attr"`
		Code string `xml:"code,attr"`
	} `xml:"enum"`
	vendor uint32
}

// readWireshark reads the dictionary with none of the product's code.
func readWireshark(t *testing.T) (avps []wiresharkAVP) {
	Need(t, "tshark")
	decoder := xml.NewDecoder(strings.NewReader(Run(t, filepath.Dir(wiresharkDictionary), Need(t, "xmllint"), "--nonet", "--noent", "--dropdtd", wiresharkDictionary)))
	vendors := map[string]uint32{}
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		start, _ := token.(xml.StartElement)
		var entry wiresharkAVP
		switch start.Name.Local {
		case "avp":
			Must(t, decoder.DecodeElement(&entry, &start))
			avps = append(avps, entry)
		case "vendor":
			attributes := map[string]string{}
			for _, attr := range start.Attr {
				attributes[attr.Name.Local] = attr.Value
			}
			_, err = fmt.Sscan(attributes["code"], &entry.Code)
			Must(t, err)
			vendors[attributes["vendor-id"]] = entry.Code
		}
	}
	for i := range avps {
		avps[i].vendor = vendors[avps[i].VendorID]
	}
	return avps
}

func TestAllOfWiresharksDictionaryLoads(t *testing.T) {
	theirs := readWireshark(t)
	loaded, err := codec.NewDictionary(nil, []string{wiresharkDictionary})
	Must(t, err)
	for _, a := range theirs {
		if _, err := loaded.ByVendorName(a.vendor, strings.TrimSpace(a.Name)); err != nil || loaded.ByCode(a.vendor, a.Code) == nil {
			t.Errorf("%s, code %d of vendor %d, is missing: %v", a.Name, a.Code, a.vendor, err)
		}
	}
	plain, err := codec.NewDictionary(nil, nil)
	Must(t, err)
	for def := range plain.Definitions() {
		if _, worked := plain.ByName(def.Name); worked == nil {
			_, err := loaded.ByName(def.Name)
			Must(t, err)
		}
	}
	for name, code := range map[string]uint32{"3GPP-Update-Location": 316, "Provide-Location": 8388620, "ME-Identity-Check": 324} {
		command, err := loaded.Command(name)
		Must(t, err)
		Equal(t, command.Code, code)
		Equal(t, command.AnyApplication, false)
	}
	t.Logf("%d AVPs", len(theirs))
	Equal(t, len(theirs) > 2500, true)
}

// sameBytes puts types together that go on the wire alike.
func sameBytes(name string, code uint32) string {
	switch name {
	case "", "Grouped":
		return "Grouped"
	case "Enumerated", "Integer32", "Unsigned32", "AppId", "VendorId":
		return "32 bits"
	case "Integer64", "Unsigned64", "Float32", "Float64", "Time", "Address":
		return name
	case "IPAddress":
		if code > 255 {
			return "Address"
		}
	}
	return "bytes"
}

// testdata/wireshark-differences.txt has each difference, and the specification that we follow in it.
func TestDictionaryDiffersFromWiresharkOnlyAsListed(t *testing.T) {
	ours, err := codec.NewDictionary(nil, nil)
	Must(t, err)
	listed, seen := ReadFile(t, "testdata/wireshark-differences.txt"), map[*codec.Definition]bool{}
	differs := func(def *codec.Definition, what string) {
		if entry := fmt.Sprintf("\n%s %s ", what, def.Name); !strings.Contains(listed, entry) {
			t.Errorf("not listed: %s(%d/%d)", entry[1:], def.Vendor, def.Code)
		}
	}
	for _, a := range readWireshark(t) {
		def := ours.ByCode(a.vendor, a.Code)
		if def == nil || seen[def] {
			continue
		}
		if seen[def] = true; sameBytes(string(def.Type), a.Code) != sameBytes(a.Type.Name, a.Code) {
			differs(def, "type")
		}
		if strings.HasPrefix(a.Mandatory, "must") && def.Mandatory != (a.Mandatory == "must") {
			differs(def, "flag")
		}
		for _, value := range a.Values {
			data, err := def.Encode(codec.Text(strings.TrimSpace(value.Name)))
			if def.Type == codec.Enumerated && err == nil && fmt.Sprint(data) != "Enumerated{"+value.Code+"}" && strings.Trim(value.Name, "0123456789") != "" {
				differs(def, "value")
			}
		}
	}
	Equal(t, len(seen) > 850, true)
}

func TestDictionaryCoversTheApplications(t *testing.T) {
	theirs := readWireshark(t)
	ours, err := codec.NewDictionary(nil, nil)
	Must(t, err)
	wanted := map[string]bool{"Service-Information": true}
	for count := 0; count < len(wanted); {
		count = len(wanted)
		for _, a := range theirs {
			for _, member := range a.Members {
				if wanted[a.Name] {
					wanted[member.Name] = true
				}
			}
		}
	}
	const withdrawn = 627
	cx, sh, s13, slh, slg, sy := [2]uint32{600, 658}, [2]uint32{700, 719}, [2]uint32{1445, 1445}, [2]uint32{2400, 2411}, [2]uint32{2500, 2565}, [2]uint32{2901, 2906}
	for _, a := range theirs {
		inRange := slices.ContainsFunc([][2]uint32{cx, sh, s13, slh, slg, sy}, func(r [2]uint32) bool { return a.Code >= r[0] && a.Code <= r[1] })
		missing := a.vendor == codec.Vendor3GPP && inRange && a.Code != withdrawn
		if wanted[a.Name] && !missing {
			_, err := ours.ByName(a.Name) // other vendors use some of the names
			missing = err != nil
		}
		if missing && ours.ByCode(a.vendor, a.Code) == nil {
			t.Errorf("%s, code %d of vendor %d, is missing", a.Name, a.Code, a.vendor)
		}
	}
}
