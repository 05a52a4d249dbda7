package wsdl

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// frame has one operation, whose element E the schema on line 2 must declare.
const frame = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:t="urn:t" targetNamespace="urn:t">
<types><schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:t">%s</schema></types>
<message name="M"><part name="p" element="t:E"/></message>
<portType name="P"><operation name="Op"><input message="t:M"/><output message="t:M"/></operation></portType>
<binding name="B" type="t:P"><soap:binding/><operation name="Op"><input><soap:body/></input><output><soap:body/></output></operation></binding>
</definitions>`

func loadText(text string) (*Service, error) {
	return load("/w/a.wsdl", func(path string) ([]byte, error) {
		if path != "/w/a.wsdl" {
			return nil, fs.ErrNotExist
		}
		return []byte(text), nil
	})
}

func withContent(content string) string {
	return fmt.Sprintf(frame, `<element name="E"><complexType>`+content+`</complexType></element>`)
}

func withSimple(definition string) string {
	return fmt.Sprintf(frame, `<element name="E"><simpleType>`+definition+`</simpleType></element>`)
}

func typeOf(t *testing.T, text string) *Type {
	t.Helper()
	service, err := loadText(text)
	Must(t, err)
	return service.Operations[0].Input.Element.Type
}

func restriction(base, facets string) string {
	return `<restriction base="` + base + `">` + facets + `</restriction>`
}

func TestSimpleTypes(t *testing.T) {
	for _, c := range []struct{ definition, valid, invalid string }{
		{restriction("boolean", ""), "true|0| 1 ", "TRUE|yes|"},
		{restriction("int", ""), "-2147483648|+007", "2147483648|1.0|1e3|0x1|1 2|-|"},
		{restriction("unsignedLong", ""), "18446744073709551615|-0", "18446744073709551616|-1"},
		{restriction("decimal", ""), "1.|.5|-0.00|123456789012345678901234567890.1", ".|1e3|1,5|1.2.3|NaN"},
		{restriction("double", ""), "1e3|-INF|NaN|.5E-2", "inf|1e|0x10|1_0"},
		{restriction("dateTime", ""), "2024-02-29T23:59:59.1234567890123+14:00|2026-01-05T24:00:00|0001-01-01T00:00:00Z",
			"2026-02-29T00:00:00|2026-01-05|2026-01-05 10:00:00|2026-01-05T10:00:00+15:00|2026-01-05T1:00:00Z|2026-01-05T24:00:01|2026-01-05T10:00:00,5"},
		{restriction("date", ""), "2026-01-05|2026-01-05-05:00", "2026-1-5|05/01/2026|2026-01-05.5"},
		{restriction("time", ""), "10:00:00.5Z", "10:00|25:00:00"},
		{restriction("gMonthDay", ""), "--02-29", "--02-30"},
		{restriction("duration", `<maxInclusive value="P1D"/>`), "PT24H|-P1Y|PT0.5S", "P|PT|P1DT1S|1D"},
		{restriction("base64Binary", `<maxLength value="2"/>`), "AP8=|A P8=|", "AP8|AAAA|!"},
		{restriction("hexBinary", `<length value="1"/>`), "fF", "f|0g|0000"},
		{restriction("NCName", ""), "a-b", "1a|a:b"},
		{restriction("string", `<minLength value="2"/><maxLength value="3"/>`), "éé| a", "é|abcd"},
		{restriction("token", `<enumeration value="a b"/><enumeration value="c"/>`), " a   b |c", "A B|"},
		{restriction("decimal", `<enumeration value="1.5"/>`), "01.50", "15"},
		{restriction("decimal", `<minExclusive value="0"/><maxExclusive value="100"/><totalDigits value="4"/><fractionDigits value="2"/>`), "0.01|099.990", "0|-0.0|100|0.001|-5"},
		{restriction("date", `<minInclusive value="2020-01-01"/>`), "2020-01-01", "2019-12-31"},
		{restriction("string", `<pattern value="\d{3}"/><pattern value="[A-Z]\w*$"/>`), "123|Aé1$", "1234|x123|A_$|A"},
		{restriction("string", `<pattern value="\i\c*|[\s\d]+|\p{IsBasicLatin}\."/>`), "a-1|1 2|!.", "-a|é!"},
		{restriction("string", `<pattern value="[\i-[:]][a-z-[aeiou-[e]]]+"/>`), "_bc|Ae", ":b|_a|_B"},
		{restriction("string", `<pattern value="[\p{IsBasicLatin}\p{IsLatin-1Supplement}]+"/>`), "café", "€"},
		{restriction("string", `<pattern value="(x|\d+)"/><length value="12"/>`), "123456789012", "x"},
		{restriction("date", `<minExclusive value="2030-01-01"/>`), "2030-01-02", "2030-01-01"},
		{restriction("QName", `<enumeration value="t:a"/>`), "{urn:t}a", "a|{urn:u}a"},
		{restriction("NMTOKENS", `<minLength value="3"/>`), "a b c", "a b"},
		{`<list itemType="int"/>`, "1  2|", "1 x"},
		{`<union memberTypes="int"><simpleType>` + restriction("token", `<enumeration value="all"/>`) + `</simpleType></union>`, "7| all", "some"},
	} {
		simple := typeOf(t, withSimple(c.definition)).Text
		for text := range strings.SplitSeq(c.valid+"|"+simple.Example(), "|") {
			if _, err := simple.Check(text); err != nil {
				t.Errorf("%s refuses %q: %v", c.definition, text, err)
			}
		}
		for text := range strings.SplitSeq(c.invalid, "|") {
			if _, err := simple.Check(text); err == nil {
				t.Errorf("%s accepts %q", c.definition, text)
			}
		}
	}
}

func TestContentModels(t *testing.T) {
	const a, b, c = `<element name="a"/>`, `<element name="b"/>`, `<element name="c"/>`
	for _, test := range []struct{ model, children, want string }{
		{`<sequence maxOccurs="unbounded">` + a + b + `</sequence>`, "bbaa", "abab"},
		{`<sequence maxOccurs="unbounded">` + a + b + `</sequence>`, "aab", "element b is missing"},
		{`<choice maxOccurs="3">` + a + b + `</choice>`, "bab", "abb"},
		{`<choice maxOccurs="3">` + a + b + `</choice>`, "abab", "too often"},
		{`<choice>` + a + b + `</choice>`, "", "one of the elements a, b is needed"},
		{`<choice>` + a + `<element name="b" minOccurs="0"/></choice>`, "", ""},
		{`<choice><sequence>` + a + b + `</sequence><sequence>` + c + b + `</sequence>` + b + `</choice>`, "bc", "cb"},
		{`<choice><sequence>` + a + b + `</sequence>` + b + `</choice>`, "b", "b"},
		{`<sequence>` + a + `<sequence minOccurs="0">` + b + c + `</sequence></sequence>`, "a", "a"},
		{`<sequence>` + a + `<sequence minOccurs="0">` + b + c + `</sequence></sequence>`, "ac", "element b is missing"},
		{`<sequence><element name="a" minOccurs="2" maxOccurs="3"/></sequence>`, "a", "at least 2 times"},
	} {
		typ := typeOf(t, withContent(test.model))
		counts := make([]int, len(typ.Fields))
		for _, child := range test.children {
			counts[typ.Field(string(child)).Index]++
		}
		runs, err := typ.Arrange(nil, counts)
		got := ""
		for _, run := range runs {
			got += strings.Repeat(run.Field.Label(), run.Count)
		}
		if err != nil {
			Contains(t, err.Error(), test.want)
		} else if test.want != got {
			t.Errorf("%s puts %s as %s, want %s", test.model, test.children, got, test.want)
		}
	}
}

func TestWhatIsNotSupportedIsNamedAtLoadTime(t *testing.T) {
	valid := withContent("")
	for text, want := range map[string]string{
		withSimple(restriction("century", "")):                         ":2: type xsd:century is not supported",
		withSimple(restriction("string", `<maxInclusive value="5"/>`)): `:2: maxInclusive "5" does not suit a string`,
		withSimple(restriction("string", `<scale value="1"/>`)):        ":2: facet <scale> is not supported",
		withSimple(restriction("t:None", "")):                          `:2: there is no type "None" in namespace "urn:t"`,
		withSimple(restriction("x:None", "")):                          `:2: the prefix of "x:None" is not declared`,

		withContent(`<sequence><element name="E"/><element ref="t:E"/></sequence>`): `:2: two children have the local name "E"`,
		withContent(`<sequence><element name="a" maxOccurs="many"/></sequence>`):    `:2: maxOccurs is "many"`,

		fmt.Sprintf(frame, `<import schemaLocation="https://example.net/v1/common.xsd"/>`): "nothing is fetched from the network, so save it as /w/common.xsd",

		fmt.Sprintf(frame, `<element name="E" type="t:A"/><simpleType name="A"><restriction base="t:A"/></simpleType>`):                                            `:2: type "A" is derived from itself`,
		fmt.Sprintf(frame, `<element name="E"><complexType><group ref="t:G"/></complexType></element><group name="G"><choice><group ref="t:G"/></choice></group>`): `:2: group "G" contains itself`,

		strings.Replace(valid, `<input message="t:M"/>`, "", 1):                                                                          `:4: warning: operation "Op" starts with an output`,
		strings.Replace(valid, `<soap:binding/>`, "", 1):                                                                                 "there is no SOAP binding",
		strings.Replace(valid, `<input><soap:body/>`, `<input><multipartRelated><part><content part="p"/></part></multipartRelated>`, 1): ":5: parts that travel as MIME attachments",
		strings.Replace(valid, `element="t:E"`, `element="t:F"`, 1):                                                                      `:3: there is no element "F"`,
		`<description xmlns="http://www.w3.org/ns/wsdl"/>`:                                                                               ":1: the root is <description>",
		strings.NewReplacer("</portType>", `<operation name="Twin"><input message="t:M"/></operation></portType>`,
			"</binding>", `<operation name="Twin"/></binding>`).Replace(valid): "take the same element and have no distinct soapAction",
	} {
		_, err := loadText(text)
		Contains(t, fmt.Sprint(err), "/w/a.wsdl:", want)
	}
}

func TestUnreachedOdditiesDoNoHarmAndUnenforcedOnesAreWarnings(t *testing.T) {
	service, err := loadText(fmt.Sprintf(frame, `<element name="Odd" type="century"/><element name="E"><unique name="u"/></element>`))
	Must(t, err)
	Equal(t, service.Warnings.Error(), "/w/a.wsdl:2: warning: <unique> is not enforced")
}
