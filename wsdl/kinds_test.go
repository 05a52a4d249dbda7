package wsdl

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// twoOperations has Op, whose element is fine, and Odd, whose element has this content.
func twoOperations(content, more string) string {
	return strings.NewReplacer(
		"<portType", `<message name="N"><part name="p" element="t:F"/></message><portType`,
		"</portType>", `<operation name="Odd"><input message="t:N"/></operation></portType>`,
		"</binding>", `<operation name="Odd"/></binding>`,
	).Replace(fmt.Sprintf(frame, more+`<element name="E" type="t:Base"/><complexType name="Base"/><element name="F"><complexType>`+content+`</complexType></element>`))
}

func child(attributes string) string { return `<sequence><element ` + attributes + `/></sequence>` }

func TestAFlawSetsAsideOnlyWhatReachesIt(t *testing.T) {
	const deep = `<complexType name="A">` + `<sequence><element name="b" type="t:B"/></sequence></complexType>
		<complexType name="B"><sequence><element name="a" type="t:A" minOccurs="0"/><element name="x" type="t:None"/></sequence></complexType>`
	for _, c := range []struct {
		text, warning string
		aside         int
	}{
		{twoOperations(child(`name="a" type="t:A"`), deep), `there is no type "None" in namespace "urn:t"; so operation "Odd" is not served`, 1},
		{twoOperations(child(`xmlns:o="urn:o" ref="o:a"`), `<import namespace="urn:o" schemaLocation="o.xsd"/>`), "save it as /w/o.xsd); so operation", 1},
		{twoOperations(child(`name="a" type="t:A"`), `<complexType name="A"/><simpleType name="A"><list itemType="int"/></simpleType>`), "declared twice", 1},
		{strings.Replace(twoOperations("", ""), `message="t:N"`, `message="t:Lost"`, 1), `no message "Lost"`, 1},
		{twoOperations("", `<import namespace="urn:o" schemaLocation="o.xsd"/>`), `cannot find "o.xsd"`, 0},
		{twoOperations(`<sequence><any processContents="lax"/></sequence>`, `<element name="Bad" type="t:None"/>`), "", 0},
		{twoOperations("", `<complexType name="Heir"><complexContent><extension base="t:Base">`+child(`ref="t:None"`)+`</extension></complexContent></complexType>`), `so type "Heir" cannot be used`, 0},
		{twoOperations(child(`ref="t:H"`), `<element name="H"/><element name="M" type="t:None" substitutionGroup="t:H"/>`), `so element "M" cannot be used`, 0},
		{strings.Replace(twoOperations("", ""), `<input message="t:N"/>`, `<input message="t:N"/><fault message="t:Lost"/>`, 1), "so a fault that needs it is not checked", 0},
	} {
		service, err := loadText(c.text)
		Must(t, err)
		Equal(t, fmt.Sprint(service.Operations[0].Name, len(service.SetAside), len(service.Operations)), fmt.Sprint("Op", c.aside, 2-c.aside))
		if Contains(t, service.Warnings.Error(), c.warning); c.warning == "" {
			Equal(t, len(service.Warnings), 0)
		}
	}
}

func TestWellKnownSchemasNeedNoFile(t *testing.T) {
	service, err := loadText(twoOperations(`<sequence xmlns:m="http://www.w3.org/2005/05/xmlmime" xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/">
		<element name="a" type="m:base64Binary"/><element ref="enc:string"/><element name="c" xmlns:x="http://xml.apache.org/xml-soap" type="x:Map"/>
		<element name="d" xmlns:old="http://www.w3.org/1999/XMLSchema" type="old:timeInstant"/></sequence><attribute ref="xml:lang"/>`,
		`<import namespace="http://www.w3.org/2005/05/xmlmime" schemaLocation="http://www.w3.org/2005/05/xmlmime"/>
		<import namespace="http://www.w3.org/XML/1998/namespace" schemaLocation="http://www.w3.org/2001/xml.xsd"/>
		<import namespace="http://schemas.xmlsoap.org/soap/encoding/" schemaLocation="http://schemas.xmlsoap.org/soap/encoding/"/>`))
	Must(t, err)
	Equal(t, len(service.Warnings), 0)
	Contains(t, service.Operations[1].Envelope(), `contentType="text">AQID</a>`, "<key>", ">2026-01-05T10:00:00Z</d>")
}

func TestImportsThatWereSavedUnderOtherNames(t *testing.T) {
	schema := func(space, content string) string {
		return `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" targetNamespace="` + space + `">` + content + `</schema>`
	}
	dir := Files{
		"a.wsdl": twoOperations(`<sequence xmlns:o="urn:o"><element ref="o:a"/><element name="b" type="t:R"/></sequence>`,
			`<import namespace="urn:o" schemaLocation="http://host/service?xsd=7"/><redefine schemaLocation="..\\types\\Common.XSD">
			<complexType name="R"><complexContent><extension base="t:R">`+child(`name="new"`)+`</extension></complexContent></complexType></redefine>`),
		"saved.xsd": schema("urn:o", `<element name="a" type="int"/>`), "other.xsd": schema("urn:p", ""),
		"common.xsd": schema("urn:t", `<complexType name="R">`+child(`name="old"`)+`</complexType>`),
	}.Write(t, t.TempDir())
	service, err := Load(filepath.Join(dir, "a.wsdl"))
	Must(t, err)
	Contains(t, service.Warnings.Error(), "saved.xsd is used in its place", "common.xsd is used in its place")
	Contains(t, service.Operations[1].Envelope(), `<a xmlns="urn:o">1</a>`, "<old>", "<new>")
}

func TestOverloadsGoByTheirParts(t *testing.T) {
	service, err := loadText(strings.NewReplacer(
		`<message name="M"><part name="p" element="t:E"/></message>`, `<message name="M"><part name="a" type="string"/></message>
			<message name="N"><part name="b" type="int"/><part name="a" type="string"/></message>`,
		"</portType>", `<operation name="Op"><input message="t:N"/></operation></portType>`,
		"<soap:binding/>", `<soap:binding style="rpc"/>`, "</binding>", `<operation name="Op"/></binding>`).Replace(fmt.Sprintf(frame, "")))
	Must(t, err)
	for i, parts := range [][]string{{"a"}, {"b", "a"}} {
		op, err := service.Select(Name{Local: "Op"}, "", func() []string { return parts })
		Must(t, err)
		Equal(t, op, service.Operations[i])
	}
}

func TestLoadingAllocatesInProportion(t *testing.T) {
	allocated := func(operations int) float64 {
		text, before, after := LargeWSDL(operations), new(runtime.MemStats), new(runtime.MemStats)
		runtime.ReadMemStats(before)
		service, err := loadText(text)
		runtime.ReadMemStats(after)
		Must(t, err)
		Equal(t, len(service.Operations), operations)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if ratio := allocated(1500) / allocated(150); ratio > 13 {
		t.Errorf("ten times the operations take %.1f times the memory", ratio)
	}
}
