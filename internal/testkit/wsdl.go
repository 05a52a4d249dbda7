package testkit

import (
	"fmt"
	"strings"
)

// LargeWSDL has operations that each bring a derived type, a member of a substitution group, a reference and a wildcard.
func LargeWSDL(operations int) string {
	each := func(format string) string {
		var out strings.Builder
		for i := range operations {
			fmt.Fprintf(&out, format+"\n", i)
		}
		return out.String()
	}
	return `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:t="urn:t" targetNamespace="urn:t">
		<types><schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:t" elementFormDefault="qualified">
		<complexType name="Base"><sequence><element name="id" type="string"/></sequence></complexType>` +
		each(`<complexType name="T%[1]d"><complexContent><extension base="t:Base"><sequence><element ref="t:head%[1]d"/><element name="other" type="t:Base"/>
			<any namespace="##other" processContents="lax" minOccurs="0"/></sequence></extension></complexContent></complexType>
			<element name="head%[1]d" type="decimal"/><element name="member%[1]d" substitutionGroup="t:head%[1]d"/>
			<element name="Op%[1]d" type="t:T%[1]d"/><element name="Op%[1]dResponse" type="t:T%[1]d"/>`) + `</schema></types>` +
		each(`<message name="In%[1]d"><part name="p" element="t:Op%[1]d"/></message><message name="Out%[1]d"><part name="p" element="t:Op%[1]dResponse"/></message>`) +
		`<portType name="P">` + each(`<operation name="Op%[1]d"><input message="t:In%[1]d"/><output message="t:Out%[1]d"/></operation>`) +
		`</portType><binding name="B" type="t:P"><soap:binding/>` + each(`<operation name="Op%[1]d"><soap:operation soapAction="urn:%[1]d"/></operation>`) +
		`</binding></definitions>`
}
