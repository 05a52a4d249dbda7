// Package codec holds the Diameter dictionary and turns AVP values into bytes and back.
package codec

import (
	"fmt"
	"slices"
	"strings"
)

// Type is an AVP data format, spelt as n2svcd spells it.
type Type string

// The data formats of RFC 6733, sections 4.2 and 4.3, and None for an AVP without data.
const (
	None        Type = "None"
	OctetString Type = "OctetString"
	UTF8String  Type = "UTF8String"
	DiamIdent   Type = "DiamIdent"
	DiamURI     Type = "DiamURI"
	IPFiltrRule Type = "IPFiltrRule"
	Integer32   Type = "Integer32"
	Integer64   Type = "Integer64"
	Unsigned32  Type = "Unsigned32"
	Unsigned64  Type = "Unsigned64"
	Float32     Type = "Float32"
	Float64     Type = "Float64"
	Enumerated  Type = "Enumerated"
	Time        Type = "Time"
	Address     Type = "Address"
	Grouped     Type = "Grouped"
)

// ParseType reads a type's name in n2svcd's spelling or the RFC's.
func ParseType(name string) (Type, error) {
	switch name {
	case "DiameterIdentity":
		return DiamIdent, nil
	case "DiameterURI":
		return DiamURI, nil
	case "IPFilterRule", "QoSFilterRule":
		return IPFiltrRule, nil
	}
	types := []Type{None, OctetString, UTF8String, DiamIdent, DiamURI, IPFiltrRule, Integer32, Integer64,
		Unsigned32, Unsigned64, Float32, Float64, Enumerated, Time, Address, Grouped}
	if slices.Contains(types, Type(name)) {
		return Type(name), nil
	}
	return "", fmt.Errorf("unknown type %q; use one of %s", name, strings.Trim(fmt.Sprint(types), "[]"))
}
