package test

import (
	"fmt"
	"html"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
	"github.com/tollbridge/tollbridge/internal/xmltree"
	. "github.com/tollbridge/tollbridge/test/harness"
	"github.com/tollbridge/tollbridge/wsdl"
)

var prefixDeclaration = regexp.MustCompile(`\sxmlns:\w+="[^"]*"`)

// schemaOf writes the schemas inside a WSDL's folder as files of their own, and returns one that imports them all.
func schemaOf(t *testing.T, folder, extra string) string {
	paths, err := filepath.Glob(filepath.Join(folder, "*.wsdl"))
	Must(t, err)
	files, imports := Files{}, ""
	for _, path := range paths {
		file, err := xmltree.ParseFile(path, []byte(ReadFile(t, path)))
		Must(t, err)
		rootTag, _, _ := strings.Cut(file.Source[file.Root.Start:], ">")
		for schema := range file.Root.Child("types").Children() {
			text := strings.ReplaceAll(file.Source[schema.Start:schema.End], `schemaLocation="`, `schemaLocation="`+folder+"/")
			tag, _, _ := strings.Cut(text, ">")
			for _, declaration := range prefixDeclaration.FindAllString(rootTag, -1) {
				if prefix, _, _ := strings.Cut(declaration[1:], "="); !strings.Contains(tag, prefix+"=") {
					text = strings.Replace(text, " ", declaration+" ", 1)
				}
			}
			if space := schema.Attr("targetNamespace"); space != "" && schema.First != nil {
				name := fmt.Sprintf("%d.xsd", len(files))
				files[name], imports = text, imports+fmt.Sprintf(`<import namespace="%s" schemaLocation="%s"/>`, html.EscapeString(space), name)
			}
		}
	}
	files["all.xsd"] = `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://bedrift.telefonkatalogen.no">` + imports + extra + `</schema>`
	return filepath.Join(files.Write(t, t.TempDir()), "all.xsd")
}

// serveSamples serves a WSDL with handlers that return samples, and calls each operation with its sample request.
func serveSamples(t *testing.T, path string) (service *wsdl.Service, responses []string) {
	service, err := wsdl.Load(path)
	Must(t, err)
	setup := Setup{Handler: fmt.Sprintf("wsdl=%q", path), Files: Files{}}
	for _, op := range service.Operations {
		setup.Files["scripts/"+op.Scripts[0]+".lua"] = Script("return " + scaffold.Literal(op.Output, ""))
	}
	g := setup.Start(t)
	fetchSet(t, g)
	for _, op := range service.Operations {
		status := 200
		if op.Output == nil {
			status = 202
		}
		responses = append(responses, g.Post(op.Envelope(), "SOAPAction", append(op.Actions, "")[0]).Want(t, status).Body)
	}
	return service, responses
}

func TestSamplesFitOurOwnWSDL(t *testing.T) {
	service, responses := serveSamples(t, shopFile("service.wsdl"))
	mustValidate(t, shopFile("shop.xsd"), service.Operations[0].Envelope(), responses[0])
}

func TestEveryOperationOfTheCorpus(t *testing.T) {
	// An rpc binding has no schema for its wrapper, so this is what WS-I Basic Profile makes of the message.
	const rpcResponse = `<element name="sendsmsResponse"><complexType><sequence><element name="body" type="string"/></sequence></complexType></element>`
	for file, operations := range map[string]int{
		"asmx-soap12-headers/interhome.wsdl":    22,
		"wcf-imports/team_software.wsdl":        26,
		"rpc-literal-sms/telefonkatalogen.wsdl": 1,

		"parlayx-payment-2.1/parlayx_payment_amount_charging_service_2_1.wsdl":         2,
		"parlayx-payment-2.1/parlayx_payment_reserve_amount_charging_service_2_1.wsdl": 4,
	} {
		t.Run(file, func(t *testing.T) {
			path := Corpus(t, "wsdl/"+file)
			service, responses := serveSamples(t, path)
			Equal(t, len(service.Operations), operations)
			mustValidate(t, schemaOf(t, filepath.Dir(path), rpcResponse), responses...)
		})
	}
}
