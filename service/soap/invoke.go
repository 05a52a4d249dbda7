package soap

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Invocation is a call made from a handler test.
type Invocation struct {
	Operation string
	Args      *lua.LTable
	User      string // what the handler sees as request.user
	Headers   string // the XML inside the SOAP Header
}

// Invoke takes a call through the same XML, schema and sandbox as one over HTTP, but asks for no
// credentials and keeps no replay key. It gives the response or the fault as a client would read it.
func (s *Server) Invoke(call Invocation) (response, raised *lua.LTable, err error) {
	x, target, err := s.exchangeFor(call.Operation)
	if err != nil {
		return nil, nil, err
	}
	body, err := writeArguments(target, call.Args)
	if err != nil {
		return nil, nil, err
	}
	if call.User != "" {
		x.user = &access.Account{User: access.User{Name: call.User}}
	}
	answer := x.invoke(envelope.Append(nil, envelope.SOAP11, call.Headers, envelope.Reply{Body: body}))
	if answer.Fault != nil {
		raised, err = readFault(target, answer.Fault)
		return nil, raised, err
	}
	response, err = readResponse(target, answer.Body)
	return response, nil, err
}

func (s *Server) exchangeFor(operation string) (*exchange, *Target, error) {
	var names []string
	for _, e := range s.endpoints {
		contract := e.contract(e.Engine.Catalog())
		for _, target := range contract.Targets {
			if names = append(names, target.Name); !target.IsNamed(operation) {
				continue
			}
			request := &http.Request{Method: http.MethodPost, Host: "localhost", URL: &url.URL{Path: e.Path}, RemoteAddr: "127.0.0.1:0"}
			x := &exchange{endpoint: e, http: request, start: time.Now(), envelope: envelope.Request{Version: envelope.SOAP11}, contract: contract}
			x.call.ID, x.call.Catalog = "test", contract.catalog
			if op := target.Operation; op != nil && len(op.Actions) > 0 {
				x.envelope.Action = op.Actions[0]
			}
			return x, target, nil
		}
	}
	return nil, nil, fmt.Errorf("there is no operation named %q%s", operation, suggest.Hint(operation, slices.Values(names)))
}

func (x *exchange) invoke(raw []byte) envelope.Reply {
	refusal := x.parseEnvelope(raw)
	if refusal == nil {
		refusal = x.do((*exchange).dispatch, (*exchange).checkScript, (*exchange).checkHeaders, (*exchange).readArguments)
	}
	if refusal != nil {
		return envelope.Reply{Fault: refusal}
	}
	return x.run()
}

// writeArguments writes what the schema forbids as it stands, so that a test sees the fault that a client would.
func writeArguments(target *Target, args *lua.LTable) ([]byte, error) {
	if !target.typedInput {
		return binding.WriteElement("", target.Name, args)
	}
	input := target.Operation.Input
	switch written, err := binding.WriteMessage(input, args); {
	case err == nil:
		return written, nil
	case input.Loose:
		return binding.WriteFields("", args)
	}
	return binding.WriteElement(input.Element.Name.Space, input.Element.Name.Local, args)
}

func parseContent(content string) (*xmltree.Node, error) {
	source := `<soap:Body xmlns:soap="` + envelope.SOAP11.Namespace + `">` + content + "</soap:Body>"
	return xmltree.Parse(source, binding.ResponseLimits)
}

func readResponse(target *Target, content []byte) (*lua.LTable, error) {
	body, err := parseContent(string(content))
	switch output := target.Operation.Output; {
	case err != nil:
		return nil, err
	case output == nil:
		return compat.NewTable(0, 0), nil
	case !target.typedOutput:
		return binding.ReadFields(body.First), nil
	case output.Loose:
		return binding.ReadArguments(body, output.Element)
	default:
		return binding.ReadArguments(body.First, output.Element)
	}
}

func readFault(target *Target, f *envelope.Fault) (*lua.LTable, error) {
	table := compat.NewTable(0, 3)
	table.RawSetString("code", lua.LString(f.Code))
	table.RawSetString("reason", lua.LString(f.Reason))
	if f.Detail == "" {
		return table, nil
	}
	content, err := parseContent(f.Detail)
	if err != nil {
		return nil, err
	}
	detail, declared := binding.ReadFields(content), target.Operation.Faults
	for child := range content.Children() {
		if at := slices.IndexFunc(declared, func(d wsdl.Fault) bool { return d.Element.Name.Local == child.Name }); at >= 0 {
			value, err := binding.ReadElement(child, declared[at].Element)
			if err != nil {
				return nil, err
			}
			detail.RawSetString(child.Name, value)
		}
	}
	table.RawSetString("detail", detail)
	return table, nil
}
