package wsdl

import (
	_ "embed"
	"slices"
	"strings"
	"text/template"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Outline is a service described without XML. Every name in it must be an XML name.
type Outline struct {
	Namespace  string
	Records    []*Record
	Procedures []Procedure
}

// Procedure becomes a document/literal wrapped operation. A nil record allows any content.
type Procedure struct {
	Name, Doc     string
	Input, Output *Record
	Faults        []*Record
}

// Record becomes a complex type.
type Record struct {
	Name       string
	Elements   []Member
	Attributes []Member
	Text       string // the built-in type of its text, if it has text instead of elements
}

// Member is an element or attribute. Its type is Record if that is set, else Builtin.
type Member struct {
	Name, Doc          string
	Record             *Record
	Builtin            string
	Values             []string // the only ones allowed, if any
	Optional, Repeated bool
}

//go:embed generated.wsdl.tmpl
var generatedTemplate string

// Generate writes a WSDL and loads it, so that it is enforced exactly as one written by hand.
func Generate(outline Outline) (*Service, error) {
	var faults []*Record
	for _, procedure := range outline.Procedures {
		for _, fault := range procedure.Faults {
			if !slices.Contains(faults, fault) {
				faults = append(faults, fault)
			}
		}
	}
	var text strings.Builder
	writer := template.Must(template.New("").Funcs(template.FuncMap{
		"xml": xmltree.Escape, "faults": func() []*Record { return faults }, "bindings": func() []string { return []string{"soap", "soap12"} },
	}).Parse(generatedTemplate))
	if err := writer.Execute(&text, outline); err != nil {
		return nil, err
	}
	return load("the generated WSDL", func(string) ([]byte, error) { return []byte(text.String()), nil })
}
