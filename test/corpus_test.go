package test

import (
	"fmt"
	"html"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
	"github.com/tollbridge/tollbridge/wsdl"
)

var prefixDeclaration = regexp.MustCompile(`\sxmlns:\w+="[^"]*"`)

// schemaOf writes the schemas inside a set's WSDLs as files of their own, and returns one that imports them all.
func schemaOf(t *testing.T, paths []string, extra string) string {
	files, imports := Files{}, ""
	for _, path := range paths {
		file, err := xmltree.ParseFile(path, []byte(ReadFile(t, path)))
		Must(t, err)
		folder := filepath.Dir(path)
		if space := file.Root.Attr("targetNamespace"); file.Root.Name == "schema" && space != "" {
			imports += fmt.Sprintf(`<import namespace="%s" schemaLocation="%s"/>`, html.EscapeString(space), path)
		}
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
	setup := Setup{Handler: fmt.Sprintf(`wsdl=%q validation="strict"`, path), Files: Files{}}
	for _, op := range service.Operations {
		setup.Files["scripts/"+scaffold.ScriptName(op)+".lua"] = Script("return " + scaffold.Literal(op.Output, ""))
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
	service, responses := serveSamples(t, ShopFile("service.wsdl"))
	MustValidate(t, ShopFile("shop.xsd"), service.Operations[0].Envelope(), responses[0])
}

func TestEveryOperationOfTheCorpus(t *testing.T) {
	// An rpc binding has no schema for its wrapper, so this is what WS-I Basic Profile makes of the message.
	const rpcResponse = `<element name="sendsmsResponse"><complexType><sequence><element name="body" type="string"/></sequence></complexType></element>`
	for file, operations := range map[string]int{
		"asmx-soap12-headers/interhome.wsdl":           22,
		"wcf-imports/team_software.wsdl":               26,
		"rpc-literal-sms/telefonkatalogen.wsdl":        1,
		"cai3g/provisioning.wsdl":                      10,
		"recursive-types/VehicleSelectionService.wsdl": 33,

		"mtosi-service-activation/ServiceActivation/IIS/wsdl/ServiceActivationInterface/ServiceActivationInterfaceHttp.wsdl": 13,

		"parlayx-payment-2.1/parlayx_payment_amount_charging_service_2_1.wsdl":         2,
		"parlayx-payment-2.1/parlayx_payment_reserve_amount_charging_service_2_1.wsdl": 4,
	} {
		t.Run(file, func(t *testing.T) {
			path := Corpus(t, "wsdl/"+file)
			service, responses := serveSamples(t, path)
			Equal(t, len(service.Operations), operations)
			MustValidate(t, schemaOf(t, service.Files(), rpcResponse), slices.DeleteFunc(responses, func(body string) bool { return body == "" })...)
			Tollbridge(t, FinishSkeletons(t, Starter(t, nil, "--wsdl", path)), 0, "test")
		})
	}
}

func TestCAI3GCreateWithAPayloadOfAnotherSchema(t *testing.T) {
	const hlr = `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:c="http://schemas.ericsson.com/cai3g1.2/" targetNamespace="urn:hlr" elementFormDefault="qualified">
		<import namespace="http://schemas.ericsson.com/cai3g1.2/"/><element name="createSubscription" substitutionGroup="c:CreateMODefinition"><complexType><complexContent>
		<extension base="c:AbstractCreateAttributeType"><sequence><element name="profile" type="int"/></sequence></extension></complexContent></complexType></element></schema>`
	for schemas, want := range map[string]string{"": "string", "hlr.xsd": "number"} {
		g := Setup{Handler: fmt.Sprintf(`wsdl=%q schemas=%q validation="strict"`, Corpus(t, "wsdl/cai3g/provisioning.wsdl"), schemas), Files: Files{
			"hlr.xsd": hlr,
			"scripts/Create.lua": Script(`soap.header("SessionId", request.soap_headers.SessionId)
				return { MOId = { ["{urn:hlr}msisdn"] = args.MOId.msisdn .. type(args.MOAttributes.createSubscription.profile) } }`),
		}}.Start(t)
		const cai3g = ` xmlns="http://schemas.ericsson.com/cai3g1.2/"`
		g.Post(Envelope(SOAP11, "<SessionId"+cai3g+">abc1</SessionId>", "<Create"+cai3g+`><MOType>Subscription@urn:hlr</MOType><MOId><msisdn xmlns="urn:hlr">1</msisdn></MOId>
			<MOAttributes><createSubscription xmlns="urn:hlr"><profile>7</profile></createSubscription></MOAttributes></Create>`)).
			Want(t, 200, ">abc1</SessionId>", `<msisdn xmlns="urn:hlr">1`+want)
	}
}
