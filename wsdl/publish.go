package wsdl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Publish returns the document that a URL's query asks for, with the service's address and
// every import pointing at address. Documents go by number, so no query can name a file.
func (s *Service) Publish(query, address string) (string, bool) {
	query = strings.TrimSuffix(strings.ToLower(query), "=")
	if query == "singlewsdl" { // what .NET's tools ask for; they follow its imports
		query = "wsdl"
	}
	for _, doc := range s.documents {
		if doc.query() == query {
			return doc.render(address), true
		}
	}
	return "", false
}

func (d *document) query() string {
	switch {
	case d.index == 0:
		return "wsdl"
	case d.Root.Name == "schema":
		return fmt.Sprintf("xsd=%d", d.index)
	}
	return fmt.Sprintf("wsdl=%d", d.index)
}

// render keeps the root element as it was written. What came before it goes, since the text is UTF-8 now.
func (d *document) render(address string) string {
	var out strings.Builder
	out.WriteString(`<?xml version="1.0" encoding="utf-8"?>` + "\n")
	copied := d.Root.Start
	for _, link := range slices.SortedFunc(maps.Keys(d.links), func(a, b link) int { return cmp.Compare(a.start, b.start) }) {
		location := address
		if link.target != nil {
			location += "?" + link.target.query()
		}
		out.WriteString(d.Source[copied:link.start] + strings.ReplaceAll(xmltree.Escape(location), "'", "&apos;"))
		copied = link.end
	}
	return out.String() + d.Source[copied:d.Root.End] + "\n"
}
