package soap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// The steps that choose between the schema's rules and the schemaless ones.

// argumentsNode is the element whose children are the arguments.
func (x *soapCall) argumentsNode() *xmltree.Node {
	if x.target.typedInput && x.target.Operation.Input.Loose {
		return x.envelope.Body
	}
	return x.envelope.Operation
}

func (x *soapCall) readArguments() *envelope.Fault {
	if x.json != nil && x.json.misfit != nil {
		return envelope.ClientFault("%v", x.json.misfit)
	}
	node := x.argumentsNode()
	if node != x.envelope.Body && node.Next != nil {
		// Passing over it would drop what may be a second charge without a word.
		return envelope.ClientFault("the Body has <%.80s> after the operation; send one operation in each request", node.Next.Name)
	}
	x.script.reader = x.newReader()
	var err error
	x.Call.Args, err = x.argumentsBy(&x.script.reader)
	if err != nil {
		return envelope.ClientFault("%v", err)
	}
	return nil
}

// newReader leaves namespaces unchecked under SOAP encoding, where clients do not agree on them.
func (x *soapCall) newReader() binding.Reader {
	encoded := x.target != nil && x.target.Operation != nil && x.target.Operation.Input.Encoded
	return binding.Reader{Strict: x.Strict && !encoded, Lenient: x.Lenient}
}

func (x *soapCall) argumentsBy(reader *binding.Reader) (*lua.LTable, error) {
	if !x.target.typedInput {
		return reader.Fields(x.argumentsNode()), nil
	}
	return reader.Arguments(x.argumentsNode(), x.target.Operation.Input.Element)
}

func (x *soapCall) writer() binding.Writer { return binding.Writer{Prefix: x.ResponsePrefix} }

// checkTarget refuses a request whose labels do not fit the operation that its Body selects.
func (x *soapCall) checkTarget() *envelope.Fault {
	if refusal := x.envelope.CheckAddressing(); refusal != nil {
		return refusal
	}
	op := x.target.Operation
	action := x.envelope.Action
	element := x.envelope.Operation
	namesAnother := x.envelope.AddressedAction() != "" && x.contract.Service.HasAction(action)
	if action != "" && !op.Takes(action) && (namesAnother || x.Strict && len(op.Actions) > 0) {
		return x.envelope.WrongAction(x.target.Name)
	}
	if want := op.Input.Element.Name.Space; x.Strict && !op.Input.Loose && element.Space != want {
		return envelope.ClientFault("the namespace of <%s> is %.120q, but this service's is %q", element.Name, element.Space, want)
	}
	return nil
}

// namespace is that of the elements that no schema describes.
func (x *soapCall) namespace() string {
	switch {
	case x.target != nil && x.target.typedInput:
		return x.target.Operation.Input.Element.Name.Space
	case x.envelope.Operation != nil:
		return x.envelope.Operation.Space
	}
	return ""
}

func (x *soapCall) writeResult(result lua.LValue) ([]byte, error) {
	if !x.target.typedOutput {
		return x.writer().Element(x.namespace(), x.target.Name+"Response", result)
	}
	if output := x.target.Operation.Output; output != nil {
		return x.writer().Message(output, result)
	}
	return nil, nil
}

// writeDetail follows the schema if the operation declares any fault.
func (x *soapCall) writeDetail(raised *scriptFault) (err error) {
	if raised.detail == nil {
		return nil
	}
	var detail []byte
	if x.target != nil && len(x.target.Operation.Faults) > 0 {
		detail, raised.fault.Action, err = x.writer().Detail(x.target.Operation.Faults, raised.detail)
	} else {
		detail, err = x.writer().Fields(x.namespace(), raised.detail)
	}
	raised.fault.Detail = string(detail)
	return err
}
