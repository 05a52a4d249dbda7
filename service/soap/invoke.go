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
func (s *Server) Invoke(call Invocation) (response, fault *lua.LTable, err error) {
	x, target, err := s.exchangeFor(call.Operation)
	if err != nil {
		return nil, nil, err
	}
	body, err := writeArguments(target, call.Args)
	if err != nil {
		return nil, nil, err
	}
	if call.User != "" {
		x.user = &User{Name: call.User}
	}
	answer := x.invoke(appendEnvelope(nil, soap11, call.Headers, reply{body: body}))
	if answer.fault != nil {
		fault, err = readFault(target, answer.fault)
		return nil, fault, err
	}
	response, err = readResponse(target, answer.body)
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
			x := &exchange{endpoint: e, http: request, start: time.Now(), version: soap11, contract: contract}
			x.call.ID, x.call.Catalog = "test", contract.catalog
			if op := target.Operation; op != nil && len(op.Actions) > 0 {
				x.action = op.Actions[0]
			}
			return x, target, nil
		}
	}
	return nil, nil, fmt.Errorf("there is no operation named %q%s", operation, suggest.Hint(operation, slices.Values(names)))
}

func (x *exchange) invoke(envelope []byte) reply {
	refusal := x.parseEnvelope(envelope, mediaType{}, nil)
	for _, step := range []func() *fault{x.dispatch, x.checkHeaders, x.readArguments} {
		if refusal == nil {
			refusal = step()
		}
	}
	if refusal != nil {
		return reply{fault: refusal}
	}
	return x.run()
}

// writeArguments writes what the schema forbids as it stands, so that a test sees the fault that a client would.
func writeArguments(target *Target, args *lua.LTable) ([]byte, error) {
	w := newWriter()
	if !target.typedInput {
		err := w.response("", target.Name, args)
		return w.out, err
	}
	input := target.Operation.Input
	err := w.message(input, args)
	switch {
	case err == nil:
	case input.Loose:
		w = newWriter()
		err = w.detail("", args)
	default:
		w = newWriter()
		err = w.response(input.Element.Name.Space, input.Element.Name.Local, args)
	}
	return w.out, err
}

func parseContent(content string) (*xmltree.Node, error) {
	source := `<soap:Body xmlns:soap="` + soap11.namespace + `">` + content + "</soap:Body>"
	return xmltree.Parse(source, responseLimits)
}

func readResponse(target *Target, content []byte) (*lua.LTable, error) {
	body, err := parseContent(string(content))
	switch output := target.Operation.Output; {
	case err != nil:
		return nil, err
	case output == nil:
		return compat.NewTable(0, 0), nil
	case !target.typedOutput:
		return readFields(body.First), nil
	case output.Loose:
		return readArguments(body, output.Element)
	default:
		return readArguments(body.First, output.Element)
	}
}

func readFault(target *Target, f *fault) (*lua.LTable, error) {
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
	detail, declared := readFields(content), target.Operation.Faults
	for child := range content.Children() {
		if at := slices.IndexFunc(declared, func(d wsdl.Fault) bool { return d.Element.Name.Local == child.Name }); at >= 0 {
			value, err := readElement(child, declared[at].Element)
			if err != nil {
				return nil, err
			}
			detail.RawSetString(child.Name, value)
		}
	}
	table.RawSetString("detail", detail)
	return table, nil
}
