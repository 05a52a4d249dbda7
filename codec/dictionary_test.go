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
		"<dictionary/>":       "extra.xml:1: the root is <dictionary>",
		"<diameter>\n</oops>": "extra.xml:2: expected </diameter>",
	} {
		if _, err := NewDictionary(nil, dictionaryFile(t, content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
