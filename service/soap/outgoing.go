package soap

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// ClientCodec writes and reads the messages of the SOAP agent, by the rules for a service without a WSDL.
type ClientCodec struct{}

// WriteRequest gives a SOAP 1.1 envelope.
func (ClientCodec) WriteRequest(namespace, name string, args lua.LValue) ([]byte, error) {
	if !xmltree.IsName(name) {
		return nil, fmt.Errorf("message_name: %.80q is not an element's name", name)
	}
	body, err := binding.Writer{}.Element(namespace, name, args)
	if err != nil {
		return nil, fmt.Errorf("args: %w", err)
	}
	return envelope.Append(nil, envelope.SOAP11, "", envelope.Reply{Body: body}), nil
}

// ReadResponse reads an envelope of either version.
func (ClientCodec) ReadResponse(content []byte, contentType string) (args, fault *lua.LTable, _ error) {
	var response envelope.Request
	response.ReadLabels(http.Header{"Content-Type": {contentType}})
	refusal := response.Parse(content)
	if refusal == nil {
		refusal = response.Open()
	}
	if refusal != nil {
		return nil, nil, errors.New(strings.Replace(refusal.Reason, "request", "response", 1))
	}
	switch message := response.Operation; {
	case message == nil:
		return luaval.NewTable(0, 0), nil, nil
	case message.Name == "Fault" && message.Space == response.Version.Namespace:
		return nil, readOthersFault(message), nil
	default:
		return new(binding.Reader).Fields(message), nil, nil
	}
}

func readOthersFault(node *xmltree.Node) *lua.LTable {
	textOf := func(nodes ...*xmltree.Node) string {
		return xmltree.TrimSpace(cmp.Or(cmp.Or(nodes...), &xmltree.Node{}).Text)
	}
	code := textOf(node.Child("faultcode"), node.Child("Code").Child("Value"))
	code = code[strings.IndexByte(code, ':')+1:]
	code = cmp.Or(map[string]string{"Sender": envelope.CodeClient, "Receiver": envelope.CodeServer}[code], code)
	fault := luaval.NewTable(0, 3)
	fault.RawSetString("code", lua.LString(code))
	fault.RawSetString("reason", lua.LString(textOf(node.Child("faultstring"), node.Child("Reason").Child("Text"))))
	if detail := cmp.Or(node.Child("detail"), node.Child("Detail")); detail != nil && (detail.First != nil || textOf(detail) != "") {
		fault.RawSetString("detail", new(binding.Reader).Fields(detail))
	}
	return fault
}
