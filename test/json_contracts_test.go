package test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
	"github.com/tollbridge/tollbridge/wsdl"
)

// asJSON spells a sample by the manual's rules, with no code of the gateway's translation.
func asJSON(s *wsdl.Sample, declared *wsdl.Type) any {
	scalar := func(text string, of *wsdl.Simple) any {
		if of != nil && of.Kind == wsdl.Boolean {
			return text == "true" || text == "1"
		}
		return text
	}
	object := map[string]any{}
	var items []any
	for _, child := range s.Children {
		name, value := child.Element.Name.Local, asJSON(child, child.Element.Type)
		items = append(items, value)
		if list, _ := object[name].([]any); child.Repeated {
			value = slices.Concat(list, []any{value})
		}
		object[name] = value
	}
	switch {
	case s.Nil:
		return nil
	case s.Type.Item != nil:
		return append([]any{}, items...)
	case s.Type == declared && (s.Type.Any || s.Type.IsScalar()) && s.Field != nil || s.Type.IsScalar() && s.Field == nil && s.Element.Name.Space == "":
		return scalar(s.Text, s.Type.Text)
	case s.Type != declared:
		object["@xsi:type"] = s.Type.Name.Local
	}
	if s.Type.Text != nil || s.Type.Any {
		object["#text"] = scalar(s.Text, s.Type.Text)
	}
	for attribute, text := range s.Attributes {
		object["@"+attribute.Name.Local] = scalar(text, attribute.Type)
	}
	return object
}

// compareSamples sends each operation's sample in both forms, and returns how many are left out of JSON. The script must see the same.
func compareSamples(t *testing.T, path string) (leftOut int) {
	service, err := wsdl.Load(path)
	Must(t, err)
	setup := Setup{Handler: fmt.Sprintf(`wsdl=%q json="yes"`, path), Files: Files{}}
	for _, op := range service.Operations {
		setup.Files["scripts/"+scaffold.ScriptName(op)+".lua"] = Script(`n2svcd.write_edr("ARGS", { args = args }) return ` + scaffold.Literal(op.Output, ""))
	}
	g := setup.Start(t)
	var described struct{ Paths map[string]any }
	Must(t, json.Unmarshal([]byte(g.Get(g.URL+"?openapi").Want(t, 200).Body), &described))
	lastArguments := func() string {
		lines := strings.Split(strings.TrimSpace(g.Records.String()), "\n")
		var record struct{ Fields any }
		Must(t, json.Unmarshal([]byte(lines[len(lines)-1]), &record))
		return fmt.Sprintf("%#v", record.Fields)
	}
	for _, op := range service.Operations {
		name := op.Name
		if op.Shared {
			name = op.FullName()
		}
		if described.Paths["/"+name] == nil {
			Contains(t, g.Log.String(), name+" is left out of JSON")
			leftOut++
			continue
		}
		bySOAP := g.Post(op.Envelope(), "SOAPAction", append(op.Actions, "")[0])
		arguments := lastArguments()
		request, err := json.Marshal(asJSON(op.Input.Element.Sample(), op.Input.Element.Type))
		Must(t, err)
		byJSON := g.JSON(name, string(request)).Want(t, bySOAP.Status)
		Equal(t, op.Name+lastArguments(), op.Name+arguments)
		Equal(t, op.Output == nil || json.Valid([]byte(byJSON.Body)), true)
	}
	return leftOut
}

func TestScriptsSeeTheSameByJSONAsBySOAP(t *testing.T) {
	paths, err := filepath.Glob("testdata/wsdl/*.wsdl")
	Must(t, err)
	var leftOut []string
	for _, path := range append(paths, "testdata/shop/service.wsdl") {
		t.Run(path, func(t *testing.T) {
			if compareSamples(t, filepath.Join(Root(), "test", path)) > 0 {
				leftOut = append(leftOut, filepath.Base(path))
			}
		})
	}
	Equal(t, fmt.Sprint(leftOut), "[choice-order.wsdl qname.wsdl repeated-sequence.wsdl]")
}

func TestScriptsSeeTheSameByJSONForTheCorpus(t *testing.T) {
	for _, file := range []string{"asmx-soap12-headers/interhome.wsdl", "wcf-imports/team_software.wsdl", "recursive-types/VehicleSelectionService.wsdl"} {
		t.Run(file, func(t *testing.T) { Equal(t, compareSamples(t, Corpus(t, "wsdl/"+file)), 0) })
	}
}

func TestParlayXGivesTheSameDiameterRequestsByJSON(t *testing.T) {
	t.Run("stand-in", func(t *testing.T) { compareParlayX(t, ParlayWSDL()) })
	t.Run("corpus", func(t *testing.T) { compareParlayX(t, Corpus(t, "wsdl/parlayx-payment-2.1")) })
}

var reservationID = regexp.MustCompile(`(?:"result":"|<(?:\w+:)?result[^>]*>)([^"<]+)`)

// compareParlayX goes through all six operations once in each form, on a gateway of its own.
func compareParlayX(t *testing.T, folder string) {
	const (
		user, userXML     = `"endUserIdentifier": "tel:+` + Subscriber + `", `, "<endUserIdentifier>tel:+" + Subscriber + "</endUserIdentifier>"
		held, heldXML     = `"reservationIdentifier": "ID"`, "<reservationIdentifier>ID</reservationIdentifier>"
		charge, chargeXML = `"charge": {"amount": 2.50, "description": "A game"}`, "<charge><description>A game</description><amount>2.50</amount></charge>"
	)
	calls := []struct{ path, operation, json, xml string }{
		{"", "chargeAmount", user + charge + `, "referenceCode": "a"`, userXML + chargeXML + "<referenceCode>a</referenceCode>"},
		{"", "refundAmount", user + charge + `, "referenceCode": "b"`, userXML + chargeXML + "<referenceCode>b</referenceCode>"},
		{"ReserveAmountCharging/", "reserveAmount", user + charge, userXML + chargeXML},
		{"ReserveAmountCharging/", "reserveAdditionalAmount", held + ", " + charge, heldXML + chargeXML},
		{"ReserveAmountCharging/", "chargeReservation", held + ", " + charge + `, "referenceCode": "c"`, heldXML + chargeXML + "<referenceCode>c</referenceCode>"},
		{"ReserveAmountCharging/", "releaseReservation", held, heldXML},
	}
	requestsBy := func(isJSON bool) string {
		var requests Output
		port := ServePeer(t, func(link *Link, m *codec.Message) {
			for a := range m.AVPs.All() {
				if a.Code != avp.SessionID && a.Code != avp.EventTimestamp && a.Code != avp.OriginStateID {
					fmt.Fprintf(&requests, "%d=%x ", a.Code, a.Data)
				}
			}
			fmt.Fprintln(&requests)
			link.Send(Answer(m, Result(2001)))
		})
		env := []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port, "WSDL_DIR=" + folder, "STATE_DIRECTORY=" + t.TempDir()}
		g := Program.Start(t, env, "--config", filepath.Join(Root(), "examples/parlayx/n2svcd.xml"))
		g.AwaitReady(t)
		root, id := g.URL, ""
		for _, c := range calls {
			var response Response
			g.URL = root + c.path
			if isJSON {
				response = g.JSON(c.operation, "{"+strings.Replace(c.json, "ID", id, 1)+"}")
			} else {
				response = g.Call(c.operation, strings.Replace(c.xml, "ID", id, 1))
			}
			if found := reservationID.FindStringSubmatch(response.Want(t, 200).Body); found != nil {
				id = found[1]
			}
		}
		return requests.String()
	}
	bySOAP := requestsBy(false)
	Equal(t, strings.Count(bySOAP, "\n"), len(calls))
	Equal(t, requestsBy(true), bySOAP)
}
