package soap

import (
	"maps"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// toStored names the parts of a reply as the store's format does.
func toStored(r envelope.Reply) calllog.Reply {
	stored := calllog.Reply{Body: string(r.Body)}
	if r.Fault == nil && r.Headers == "" {
		return stored
	}
	stored.Parts = map[string]string{"headers": r.Headers}
	if f := r.Fault; f != nil {
		stored.Code = f.Code
		stored.Reason = f.Reason
		stored.Parts["fault_detail"] = f.Detail
		stored.Parts["fault_action"] = f.Action
		stored.Parts["fault_subcode"] = f.Subcode.Path
		stored.Parts["fault_subcode_namespace"] = f.Subcode.Space
	}
	maps.DeleteFunc(stored.Parts, func(_, part string) bool { return part == "" })
	return stored
}

func fromStored(stored *calllog.Reply) envelope.Reply {
	parts := stored.Parts
	r := envelope.Reply{Body: []byte(stored.Body), Headers: parts["headers"]}
	if stored.Code != "" {
		subcode := envelope.Subcode{Space: parts["fault_subcode_namespace"], Path: parts["fault_subcode"]}
		r.Fault = &envelope.Fault{Code: stored.Code, Subcode: subcode, Reason: stored.Reason, Detail: parts["fault_detail"], Action: parts["fault_action"]}
	}
	return r
}

// isAnothers finds the response of another operation of the same name. An earlier release's record does not say whose it is.
func (x *soapCall) isAnothers(first *calllog.Reply) bool {
	op := x.target.Operation
	if op == nil || !op.Shared || op.Output == nil || op.Output.Loose || first.Body == "" {
		return false
	}
	body, err := parseContent(first.Body)
	return err == nil && body.First != nil && op.Output.Element.Name != wsdl.Name{Space: body.First.Space, Local: body.First.Name}
}

// runOnce takes the refusal of a request that cannot run. That gives way to the stored reply of an earlier try.
func (x *soapCall) runOnce(key string, refusal *envelope.Fault) envelope.Reply {
	// Records of 0.1.0 can be matched only by their arguments, so read those even if a header is refused.
	request := x.replayRequest(key, refusal == nil || !x.HasFailed() && x.readArguments() == nil)
	x.reply = envelope.Reply{Fault: refusal}
	stored, refused := x.RunOnce(&front.Keyed{Request: request, Name: key, IsRefused: refusal != nil, IsAnothers: x.isAnothers, Script: x.run})
	switch {
	case refused != nil:
		return envelope.Reply{Fault: faultOf(refused)}
	case stored != nil:
		return fromStored(stored)
	}
	return x.reply
}

func (x *soapCall) sentFingerprint() string {
	if x.json != nil {
		return x.json.sent
	}
	return binding.SentFingerprint(x.sentTo(), x.envelope.Body)
}

// describe names a call, as far as that needs no replay key.
func (x *soapCall) describe() *calls.Request {
	request := x.Describe()
	request.Arguments = func() map[string]string { return binding.Summary(x.argumentsNode()) }
	if op := x.target.Operation; op != nil {
		request.Operation = op.Name
		if op.Shared {
			request.Port = op.PortType
		}
	}
	return &request
}

func (x *soapCall) replayRequest(key string, hasArguments bool) calls.Request {
	node := x.argumentsNode()
	request := *x.describe()
	request.RawKey = x.rawKey(key)
	request.Sent = x.sentFingerprint()
	if x.nonce != nil {
		request.MinTTL = nonceLife // the nonce is accepted again only because the key stops a second run
	}
	if !hasArguments {
		return request
	}
	args := binding.Value{LValue: x.Call.Args}
	if x.target.typedInput {
		args.Of = x.target.Operation.Input.Element.Type
	}
	// The same name under another WSDL is another operation too.
	request.Exact = x.script.reader.Exact(args)
	if x.WSDL != nil {
		request.Exact += x.namespace()
	}
	if x.script.reader.Differs {
		if released, err := x.argumentsBy(&binding.Reader{AsReleased: true, Lenient: x.Lenient}); err == nil {
			args.LValue = released
		}
	}
	request.Key = x.keyValue(key, func(path string) string { return args.Key(path, node) })
	if request.Key != "" {
		// The same name under another LogicApp is another operation, whose reply this one must not get.
		request.Fingerprint = args.Fingerprint(x.Engine.Name())
	}
	return request
}
