package soap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// The steps that choose between the schema's rules and the schemaless ones.

// argumentsNode is the element whose children are the arguments.
func (x *exchange) argumentsNode() *xmltree.Node {
	if x.target.typedInput && x.target.Operation.Input.Loose {
		return x.envelope.Body
	}
	return x.envelope.Operation
}

func (x *exchange) readArguments() *envelope.Fault {
	node, op := x.argumentsNode(), x.target.Operation
	if node != x.envelope.Body && node.Next != nil {
		// Passing over it would drop what may be a second charge without a word.
		return envelope.ClientFault("the Body has <%.80s> after the operation; send one operation in each request", node.Next.Name)
	}
	if !x.target.typedInput {
		x.call.Args = binding.ReadFields(node)
		return nil
	}
	var err error
	if x.call.Args, err = binding.ReadArguments(node, op.Input.Element); err != nil {
		return envelope.ClientFault("%v", err)
	}
	return nil
}

// namespace is that of the elements that no schema describes.
func (x *exchange) namespace() string {
	switch {
	case x.target != nil && x.target.typedInput:
		return x.target.Operation.Input.Element.Name.Space
	case x.envelope.Operation != nil:
		return x.envelope.Operation.Space
	}
	return ""
}

func (x *exchange) writeResult(result lua.LValue) ([]byte, error) {
	if !x.target.typedOutput {
		return binding.WriteElement(x.namespace(), x.target.Name+"Response", result)
	}
	if output := x.target.Operation.Output; output != nil {
		return binding.WriteMessage(output, result)
	}
	return nil, nil
}

// writeDetail follows the schema if the operation declares any fault.
func (x *exchange) writeDetail(raised *scriptFault) (err error) {
	if raised.detail == nil {
		return nil
	}
	var detail []byte
	if x.target != nil && len(x.target.Operation.Faults) > 0 {
		detail, raised.fault.Action, err = binding.WriteDetail(x.target.Operation.Faults, raised.detail)
	} else {
		detail, err = binding.WriteFields(x.namespace(), raised.detail)
	}
	raised.fault.Detail = string(detail)
	return err
}
