package soap

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// Invocation is a call made from a handler test.
type Invocation struct {
	Operation   string
	Args        *lua.LTable
	User        string // what the handler sees as request.user
	Headers     string // the XML inside the SOAP Header
	HTTPHeaders http.Header
	// Test, if set, is the call of the test. Its soap.children and soap.is_nil then know the response.
	Test *logic.Call
	// ResponseHeaders, if set, is given the blocks that the handler adds.
	ResponseHeaders *lua.LTable
	// Rehearsal, if set, makes the call use its replay key, and learns how it went.
	Rehearsal *calls.Rehearsal
}

// Invoke takes a call through the same XML, schema and sandbox as one over HTTP, but asks for no
// credentials. It gives the response or the fault as a client would read it.
func (s *Server) Invoke(call Invocation) (response, raised *lua.LTable, err error) {
	x, target, err := s.exchangeFor(call.Operation)
	if err != nil {
		return nil, nil, err
	}
	x.HTTP.Header = call.HTTPHeaders
	body, err := writeArguments(target, call.Args)
	if err != nil {
		return nil, nil, err
	}
	if call.User != "" {
		x.User = &front.Account{User: front.User{Name: call.User}}
	}
	answer := x.invoke(envelope.Append(nil, envelope.SOAP11, call.Headers, envelope.Reply{Body: body}), call.Rehearsal != nil)
	if call.Rehearsal != nil {
		*call.Rehearsal = calls.Rehearsal{HasKey: s.HasKey(target) && !x.Call.LacksOptionalKey, IsRepeat: x.IsReplayed, OwnsPayments: x.ownsPayments}
	}
	c := client{&binding.Reader{}, target}
	if call.Test != nil {
		c.reader = &logic.Local[scriptState](call.Test).reader
	}
	if call.ResponseHeaders != nil {
		if err := c.readHeaders(call.ResponseHeaders, answer.Headers); err != nil {
			return nil, nil, err
		}
	}
	if answer.Fault != nil {
		raised, err = c.readFault(answer.Fault)
		return nil, raised, err
	}
	response, err = c.readResponse(answer.Body)
	return response, nil, err
}

func (s *Server) exchangeFor(operation string) (*soapCall, *Target, error) {
	for _, e := range s.endpoints {
		contract := e.contract(e.Engine.Catalog())
		for _, target := range contract.Targets {
			if !target.IsNamed(operation) {
				continue
			}
			request := &http.Request{Method: http.MethodPost, Host: "localhost", URL: &url.URL{Path: e.Path}, RemoteAddr: "127.0.0.1:0"}
			x := e.newExchange(s.Rehearse(e.Engine, "test", request))
			if op := target.Operation; op != nil && len(op.Actions) > 0 {
				x.envelope.Action = op.Actions[0]
			}
			return x, target, nil
		}
	}
	var names []string
	for _, target := range s.Targets() {
		names = append(names, target.Name)
	}
	return nil, nil, fmt.Errorf("there is no operation named %q%s", operation, suggest.Hint(operation, slices.Values(names)))
}

func (x *soapCall) invoke(raw []byte, usesKey bool) envelope.Reply {
	refusal := x.parseEnvelope(raw)
	if refusal == nil {
		x.envelope.ReadAddressing()
		refusal = x.do((*soapCall).dispatch, (*soapCall).check)
	}
	if refusal != nil {
		return envelope.Reply{Fault: refusal}
	}
	key, _ := x.server.replayKey(x.target)
	if key != "" && x.lacksOptionalKey(key) {
		x.RunWithoutKey(x.describe, x.run)
		return x.reply
	}
	if key != "" && usesKey {
		return x.runOnce(key, nil)
	}
	if key != "" {
		x.Key = x.replayRequest(key, true).Key // for the payment history
	}
	return x.runUnkeyed()
}

// writeArguments writes what the schema forbids as it stands, so that a test sees the fault that a client would.
func writeArguments(target *Target, args *lua.LTable) ([]byte, error) {
	if !target.typedInput {
		space := ""
		if target.Operation != nil {
			space = target.Operation.Input.Element.Name.Space
		}
		return binding.Writer{}.Element(space, target.Name, args)
	}
	input := target.Operation.Input
	written, err := binding.Writer{}.Message(input, args)
	switch {
	case err == nil:
		return written, nil
	case input.Loose:
		return binding.Writer{}.Fields("", args)
	}
	return binding.Writer{}.Element(input.Element.Name.Space, input.Element.Name.Local, args)
}
