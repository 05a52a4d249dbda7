package soap

import (
	lua "github.com/yuin/gopher-lua"
)

// The steps that choose between the schema's rules and the schemaless ones.

func (x *exchange) readArguments() *fault {
	node, op := x.envelope.operation, x.target.Operation
	if x.target.typedInput && op.Input.Loose {
		node = x.envelope.body
	} else if node.Next != nil {
		// Passing over it would drop what may be a second charge without a word.
		return clientFault("the Body has <%.80s> after the operation; send one operation in each request", node.Next.Name)
	}
	if !x.target.typedInput {
		x.call.Args = readFields(node)
		return nil
	}
	var err error
	if x.call.Args, err = readArguments(node, op.Input.Element); err != nil {
		return clientFault("%v", err)
	}
	return nil
}

// namespace is that of the elements that no schema describes.
func (x *exchange) namespace() string {
	if x.target.typedInput {
		return x.target.Operation.Input.Element.Name.Space
	}
	return x.envelope.operation.Space
}

func (x *exchange) writeResult(result lua.LValue) (_ []byte, err error) {
	w := newWriter()
	if !x.target.typedOutput {
		err = w.response(x.namespace(), x.target.Name+"Response", result)
	} else if output := x.target.Operation.Output; output != nil {
		err = w.message(output, result)
	}
	return w.out, err
}

// writeDetail follows the schema if the operation declares any fault.
func (x *exchange) writeDetail(raised *scriptFault) (err error) {
	if raised.detail == nil {
		return nil
	}
	w := newWriter()
	if op := x.target.Operation; len(op.Faults) > 0 {
		raised.fault.Action, err = w.declaredDetail(op.Faults, raised.detail)
	} else {
		err = w.detail(x.namespace(), raised.detail)
	}
	raised.fault.Detail = string(w.out)
	return err
}
