package test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
	"github.com/tollbridge/tollbridge/wsdl"
)

// modeller makes up content models whose elements all have different names, and so are never ambiguous.
type modeller struct {
	*rand.Rand
	serial  int
	globals string
}

// particle returns its declaration, and a function that makes up children for it.
func (m *modeller) particle(depth int) (string, func() string) {
	occurs := [][2]int{{1, 1}, {1, 1}, {0, 1}, {0, 9}, {1, 9}}[m.IntN(5)]
	bounds := strings.Replace(fmt.Sprintf(`minOccurs="%d" maxOccurs="%d"`, occurs[0], occurs[1]), "9", "unbounded", 1)
	declaration, round := m.leaf(bounds)
	if depth == 3 || depth > 0 && m.IntN(2) == 0 {
		declaration, round = m.group(bounds, depth)
	}
	return declaration, func() (children string) {
		for range min(occurs[1], occurs[0]+m.IntN(3)) {
			children += round()
		}
		return children
	}
}

func (m *modeller) leaf(bounds string) (string, func() string) {
	m.serial++
	name, kind := fmt.Sprint("e", m.serial), m.IntN(5)
	declaration := fmt.Sprintf(`<element name="%s" type="int" nillable="%v" %s/>`, name, kind == 0, bounds)
	if kind == 1 {
		m.globals += fmt.Sprintf(`<element name="%s" type="int"/><element name="%[1]sx" substitutionGroup="t:%[1]s"/>`, name)
		declaration = fmt.Sprintf(`<element ref="t:%s" %s/>`, name, bounds)
	}
	return declaration, func() string {
		switch unusual := m.IntN(3) == 0; {
		case unusual && kind == 0:
			return fmt.Sprintf(`<%s xsi:nil="true"></%[1]s>`, name)
		case unusual && kind == 1:
			return fmt.Sprintf("<%sx>%d</%[1]sx>", name, m.IntN(100))
		}
		return fmt.Sprintf("<%s>%d</%[1]s>", name, m.IntN(100))
	}
}

func (m *modeller) group(bounds string, depth int) (string, func() string) {
	kind, content, items := []string{"sequence", "choice"}[m.IntN(2)], "", make([]func() string, 2+m.IntN(2))
	for i := range items {
		declaration, children := m.particle(depth - 1)
		content, items[i] = content+declaration, children
	}
	return fmt.Sprintf("<%s %s>%s</%[1]s>", kind, bounds, content), func() (children string) {
		if kind == "choice" {
			return items[m.IntN(len(items))]()
		}
		for _, item := range items {
			children += item()
		}
		return children
	}
}

// xmllint is the judge of which requests and responses are valid.
func TestAnyContentModelIsServed(t *testing.T) {
	const models = 60
	m, makers := &modeller{Rand: rand.New(rand.NewPCG(17, 1))}, make([]func() string, models)
	var elements, messages, abstract, bound string
	for i := range makers {
		var model string
		model, makers[i] = m.particle(3)
		elements += fmt.Sprintf(`<element name="M%d"><complexType>%s</complexType></element>`, i, model)
		messages += fmt.Sprintf(`<message name="M%d"><part name="p" element="t:M%[1]d"/></message>`, i)
		abstract += fmt.Sprintf(`<operation name="M%d"><input message="t:M%[1]d"/><output message="t:M%[1]d"/></operation>`, i)
		bound += fmt.Sprintf(`<operation name="M%d"/>`, i)
	}
	dir := Files{
		"s.xsd": `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" targetNamespace="urn:t" elementFormDefault="qualified">` + elements + m.globals + "</schema>",
		"s.wsdl": `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:t="urn:t" targetNamespace="urn:t">
			<import namespace="urn:t" location="s.xsd"/>` + messages + `<portType name="P">` + abstract + `</portType><binding name="B" type="t:P"><soap:binding/>` + bound + "</binding></definitions>",
	}.Write(t, t.TempDir())
	path := filepath.Join(dir, "s.wsdl")
	service, err := wsdl.Load(path)
	Must(t, err)
	setup := Setup{Handler: fmt.Sprintf(`wsdl=%q validation="strict"`, path), Files: Files{}}
	for _, op := range service.Operations {
		setup.Files["scripts/"+op.Name+".lua"] = Script(`if request.query == "sample" then return ` + scaffold.Literal(op.Output, "") + ` end return soap.sequence(soap.children(args))`)
	}
	g, all := setup.Start(t), []string(nil)
	sampler := g.Client
	sampler.URL += "?sample"
	for i, op := range service.Operations {
		all = append(all, op.Envelope(), sampler.Post(op.Envelope()).Want(t, 200).Body)
		for range 5 {
			children := makers[i]()
			response := g.Post(InT(op.Name, children)).Want(t, 200).Body
			Contains(t, strings.ReplaceAll(response, DeclareXSI, ""), `"urn:t">`+children+"</"+op.Name)
			all = append(all, response)
		}
	}
	Tollbridge(t, FinishSkeletons(t, Starter(t, nil, "--wsdl", path)), 0, "test")
	MustValidate(t, filepath.Join(dir, "s.xsd"), all...)
}
