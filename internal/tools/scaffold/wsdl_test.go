package scaffold

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/compiler"
)

const definitions = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
    xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" targetNamespace="urn:t">
  <types><xs:schema targetNamespace="urn:t" elementFormDefault="qualified">%s</xs:schema></types>
  <message name="M"><part name="body" element="t:E0"/></message>
  <portType name="P"><operation name="Op"><input message="t:M"/><output message="t:M"/></operation></portType>
  <binding name="B" type="t:P"><soap:binding transport="http://schemas.xmlsoap.org/soap/http" style="document"/>
    <operation name="Op"><soap:operation soapAction=""/><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation>
  </binding>
</definitions>`

// schemaMaker writes schemas whose types, elements and groups refer to each other at random.
type schemaMaker struct {
	*rand.Rand
	count, names int
}

func (m *schemaMaker) oneOf(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m *schemaMaker) occurs() string {
	return m.oneOf("", "", "", "", ` minOccurs="0"`, ` minOccurs="0" maxOccurs="unbounded"`, ` minOccurs="3" maxOccurs="3"`, ` minOccurs="1000000" maxOccurs="unbounded"`)
}

// particle refers only to groups after this one, since a schema may not have a circle of groups.
func (m *schemaMaker) particle(group, depth int) string {
	m.names++
	switch other := m.IntN(m.count); m.IntN(7) {
	case 0:
		return fmt.Sprintf(`<xs:any processContents="%s"%s/>`, m.oneOf("strict", "strict", "lax"), m.occurs())
	case 1:
		return fmt.Sprintf(`<xs:element ref="t:E%d"%s/>`, other, m.occurs())
	case 2:
		return fmt.Sprintf(`<xs:element name="n%d" type="t:T%d"%s%s/>`, m.names, other, m.oneOf("", ` nillable="true"`), m.occurs())
	case 3:
		if other > group {
			return fmt.Sprintf(`<xs:group ref="t:G%d"%s/>`, other, m.occurs())
		}
	case 4, 5:
		if depth < 4 {
			return m.model(group, depth+1, m.occurs())
		}
	}
	facet := m.oneOf(`<xs:maxLength value="3"/>`, `<xs:minLength value="2000000000"/>`, `<xs:pattern value="((a{900}){900})+"/>`, `<xs:pattern value="[0-9]{999}"/>`)
	return fmt.Sprintf(`<xs:element name="n%d"%s><xs:simpleType><xs:restriction base="xs:string">%s</xs:restriction></xs:simpleType></xs:element>`, m.names, m.occurs(), facet)
}

func (m *schemaMaker) model(group, depth int, occurs string) string {
	kind, items := m.oneOf("sequence", "sequence", "choice"), ""
	for range m.IntN(4) {
		items += m.particle(group, depth)
	}
	return fmt.Sprintf("<xs:%s%s>%s</xs:%[1]s>", kind, occurs, items)
}

func (m *schemaMaker) schema() string {
	var text strings.Builder
	for i := range m.count {
		content := m.model(-1, 0, m.occurs())
		if base := m.IntN(2 * m.count); base < i {
			content = fmt.Sprintf(`<xs:complexContent><xs:extension base="t:T%d">%s</xs:extension></xs:complexContent>`, base, content)
		}
		fmt.Fprintf(&text, `<xs:complexType name="T%d" abstract="%t">%s</xs:complexType>`, i, m.IntN(8) == 0, content)
		fmt.Fprintf(&text, `<xs:element name="E%d" type="t:T%d"/><xs:group name="G%[1]d">%[3]s</xs:group>`, i, m.IntN(m.count), m.model(i, 0, ""))
	}
	return text.String()
}

// initFor reports false if the schema is refused.
func initFor(t *testing.T, schema string) bool {
	t.Helper()
	dir := Files{"service.wsdl": fmt.Sprintf(definitions, schema)}.Write(t, t.TempDir())
	project, err := ForWSDL(filepath.Join(dir, "service.wsdl"))
	for name, content := range project {
		if len(content) > 8<<20 {
			t.Fatalf("%s has %d bytes, for the schema %s", name, len(content), schema)
		}
		if strings.HasSuffix(name, "Op.lua") {
			_, err := compiler.Parse(name, string(content))
			Must(t, err)
		}
	}
	return err == nil
}

func TestInitEndsOnGeneratedSchemas(t *testing.T) {
	taken := 0
	for seed := range uint64(Rounds(150)) {
		m := &schemaMaker{Rand: rand.New(rand.NewPCG(seed, 32))}
		m.count = 1 + m.IntN(5)
		if initFor(t, m.schema()) {
			taken++
		}
	}
	if taken < Rounds(100) {
		t.Errorf("only %d schemas were taken, so few reached the sampler", taken)
	}
}

func TestInitEndsOnSchemasThatMultiply(t *testing.T) {
	element := func(model string) string {
		return `<xs:element name="E0"><xs:complexType>` + model + `</xs:complexType></xs:element>`
	}
	Equal(t, initFor(t, element(`<xs:sequence><xs:any/></xs:sequence>`)), true)
	Equal(t, initFor(t, element(strings.Repeat(`<xs:choice><xs:element name="a"/>`, 40)+strings.Repeat(`</xs:choice>`, 40))), true)
	Equal(t, initFor(t, element(strings.Repeat(`<xs:sequence minOccurs="9999" maxOccurs="9999">`, 9)+strings.Repeat(`</xs:sequence>`, 9))), true)
	doubling := `<xs:group name="G0"><xs:sequence/></xs:group>`
	for i := range 50 {
		doubling += fmt.Sprintf(`<xs:group name="G%d"><xs:sequence><xs:group ref="t:G%d"/><xs:group ref="t:G%[2]d"/></xs:sequence></xs:group>`, i+1, i)
	}
	Equal(t, initFor(t, doubling+element(`<xs:group ref="t:G50"/>`)), false)
}
