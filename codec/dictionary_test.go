package codec

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBuiltinTableWinsOverTheBundledDictionaries(t *testing.T) {
	d, err := NewDictionary(nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	count := 0
	for row := range rows(avpTable) {
		count++
		def, err := d.ByName(row[0])
		if err != nil {
			t.Fatal(err)
		}
		if _, err := ParseType(row[3]); err != nil {
			t.Error(err)
		}
		got, want := fmt.Sprint(def.Name, def.Code, def.Vendor, def.Type, def.Mandatory), fmt.Sprint(row[0], cell(row[1]), cell(row[2]), Type(row[3]), row[4] == "1")
		if got != want || d.ByCode(def.Vendor, def.Code) != def {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if count != 169 {
		t.Errorf("the table has %d AVPs, want 169", count)
	}
	for name, want := range map[string]string{
		"Remaining-Balance": "2021 10415 Grouped", "3GPP-Charging-Id": "2 10415 OctetString", "Load-Value": "652 0 Unsigned64",
		"RTR-Flags":         "659 10415 Unsigned32",
		"ToS-Traffic-Class": "1014 10415 OctetString", "Reservation-Priority": "458 13019 Enumerated",
	} {
		if def, err := d.ByName(name); err != nil || fmt.Sprintf("%d %d %s", def.Code, def.Vendor, def.Type) != want {
			t.Errorf("%s: got %v, %v; want %s", name, def, err, want)
		}
	}
}

func dictionaryFile(t *testing.T, content string) []string {
	path := filepath.Join(t.TempDir(), "extra.xml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{path}
}

func TestDictionaryFiles(t *testing.T) {
	files := dictionaryFile(t, "<?xml version='1.0' encoding='ISO-8859-1'?><!-- \xE9 -->"+`<diameter><application id="99">
		<command code="8000" short="XY" name="Fetch"><request/><answer/></command>
		<avp name="Colour" code="5" vendor-id="32473" must="M,V"><data type="Enumerated"><item code="7" name="RED"/></data></avp>
		<avp name="Their-Rating-Group" code="432"><data type="UTF8String"/></avp>
		<avp name="Their-Balance" code="2021" vendor-id="10415"><data type="OctetString"/></avp>
	</application></diameter>`)
	d, err := NewDictionary([]Definition{{Name: "My-Class", Code: 25, Type: UTF8String}}, files)
	if err != nil {
		t.Fatal(err)
	}
	colour, _ := d.ByName("Colour")
	red, _ := colour.Encode(Text("RED"))
	fetch, _ := d.Command("Fetch-Request")
	got := fmt.Sprintln(colour.Mandatory, red, fetch.Code, fetch.Application, d.ByCode(0, 25).Name, d.ByCode(0, 432).Name, d.ByCode(10415, 2021).Name)
	if want := "true Enumerated{7} 8000 99 My-Class Rating-Group Their-Balance\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestBadDictionaryFilesNameTheLine(t *testing.T) {
	for content, want := range map[string]string{
		"<diameter>\n<application>\n<avp name='A' code='1'><data type='Text'/></avp></application></diameter>": `extra.xml:3: AVP "A": unknown type "Text"`,
		"<diameter><application>\n<avp name='A' code='x'/></application></diameter>":                           `extra.xml:2: AVP "A": code "x"`,
		"<dictionary/>":  "extra.xml:1: the dictionary defines no AVP",
		"<application/>": "extra.xml:1: the root is <application>",
		"<dictionary>\n<avp name='A' code='1' vendor-id='X'/></dictionary>":                   `extra.xml:2: avp "A": no <vendor> has the vendor-id "X"`,
		"<dictionary>\n<avp name='A' code='1'/></dictionary>":                                 `extra.xml:2: avp "A": unknown type ""`,
		"<!DOCTYPE dictionary [<!ENTITY e SYSTEM '../e.xml'>]><dictionary>\n&e;</dictionary>": "extra.xml:2: the entity names \"../e.xml\"; it may name only a file beside",
		"<!DOCTYPE dictionary [<!ENTITY e SYSTEM 'gone.xml'>]><dictionary>&e;</dictionary>":   "gone.xml: cannot read",
		"<diameter>\n</oops>": "extra.xml:2: expected </diameter>",
	} {
		if _, err := NewDictionary(nil, dictionaryFile(t, content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestJDiameterDialect(t *testing.T) {
	d, err := NewDictionary(nil, dictionaryFile(t, `<dictionary><typedefn type-name="Level" type-parent="Unsigned32"/>
		<avpdefn name="Tier" code="9" vendor-id="Acme" mandatory="must"><type type-name="Level"><enum code="3" name="GOLD"/></type></avpdefn>
		<avpdefn name="Plan" code="10" vendor-id="Acme"><grouped><avp name="Tier" multiplicity="1"/></grouped></avpdefn>
		<application id="99"><command name="Fetch-Request" code="8000" request="true"><avp name="Vendor-Specific-Application-Id" multiplicity="1"/></command></application>
		<vendor vendor-id="Acme" code="32473"/></dictionary>`))
	if err != nil {
		t.Fatal(err)
	}
	gold, _ := d.ByCode(32473, 9).Encode(Text("GOLD"))
	fetch, _ := d.Command("Fetch")
	if got := fmt.Sprintln(gold, d.ByCode(32473, 9).Mandatory, d.ByCode(32473, 10).Type, *fetch); got != "Unsigned32{3} true Grouped {Fetch 8000 99 false true 260}\n" {
		t.Error(got)
	}
}

func TestEqualNames(t *testing.T) {
	d, err := NewDictionary(nil, dictionaryFile(t, `<diameter><application id="98">
		<avp name="Reporting-Reason" code="261" vendor-id="12645"><data type="Unsigned32"/></avp>
		<avp name="MSC-Address" code="7" vendor-id="32473"><data type="OctetString"/></avp>
		<avp name="Twin" code="1" vendor-id="32473"><data type="OctetString"/></avp></application>
		<application id="99"><avp name="Twin" code="2" vendor-id="32473"><data type="OctetString"/></avp></application></diameter>`))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		application uint32
		name        string
		want        uint32
	}{{applicationSh, "User-Data", 702}, {16777216, "User-Data", 606}, {4, "Sh-User-Data", 702}, {98, "Twin", 1}, {99, "Twin", 2}, {4, "Termination-Cause", 295}} {
		if def, err := d.For(c.application).ByName(c.name); err != nil || def.Code != c.want {
			t.Errorf("%v: got %v, %v", c, def, err)
		}
	}
	for _, want := range []string{
		`extra.xml:2: warning: "Reporting-Reason" names both code 261 of vendor 12645 and code 872 of vendor 10415; the name alone stands for code `,
		`extra.xml:3: warning: "MSC-Address" names both code 7 of vendor 32473 and code 3417 of vendor 10415; the name alone stands for code `,
	} {
		if got := d.Warnings().Error(); !strings.Contains(got, want) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}

func TestValuesThatGoAsTextOrAsBytes(t *testing.T) {
	d, err := NewDictionary(nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name  string
		value Value
		want  string
	}{
		{"Framed-IP-Address", Text("192.0.2.1"), "c0000201"}, {"Framed-IP-Address", Text("\xc0\x00\x02\x01"), "c0000201"},
		{"3GPP-SGSN-Address", Text("192.0.2.1"), "c0000201"}, {"3GPP-SGSN-Address", Text("1::1"), "313a3a31"},
		{"Login-IPv6-Host", Text("1::1"), "00010000000000000000000000000001"}, {"Class", Text("1.2.3.4"), "312e322e332e34"},
		{"Type-Number", Number(30), "0000001e"}, {"Type-Number", Text("\x00\x00\x00\x1e"), "0000001e"},
	} {
		def, _ := d.ByName(c.name)
		if data, err := def.Encode(c.value); err != nil || fmt.Sprintf("%x", data.Serialize()) != c.want {
			t.Errorf("%v: got %v, %v", c, data, err)
		}
	}
}
