package soap

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

const outcomeUnknown = "the outcome is unknown, and the request may have been carried out"

// toStored names the parts of a reply as the store's format does.
func toStored(r envelope.Reply) calllog.Reply {
	stored := calllog.Reply{Body: string(r.Body), Parts: map[string]string{"headers": r.Headers}}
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
func (x *exchange) isAnothers(first *calllog.Reply) bool {
	op := x.target.Operation
	if op == nil || !op.Shared || op.Output == nil || op.Output.Loose || first.Body == "" {
		return false
	}
	body, err := parseContent(first.Body)
	return err == nil && body.First != nil && op.Output.Element.Name != wsdl.Name{Space: body.First.Space, Local: body.First.Name}
}

// runOnce runs the script only if this is the first request with its key. A request that has
// a refusal cannot run, but it may be the retry of one that did before an edit.
func (x *exchange) runOnce(key string, refusal *envelope.Fault) envelope.Reply {
	// The first release's records can be matched only by their arguments, so read those even if a header is refused.
	request := x.replayRequest(key, refusal == nil || !x.failed && x.readArguments() == nil)
	if refusal == nil && len(request.Key) > calls.MaxKeyBytes {
		refusal = envelope.ClientFault("%s is too long; it may have %d bytes", key, calls.MaxKeyBytes)
	}
	if refusal != nil {
		request.Key = ""
	}
	x.key = cmp.Or(request.Key, request.RawKey)
	if refusal == nil && request.Key == "" {
		refusal = envelope.ClientFault("%s is missing, empty or repeated; it must identify this request, so that a retry is not carried out twice", key)
	}
	if refusal != nil && request.RawKey == "" {
		return envelope.Reply{Fault: refusal}
	}
	var own envelope.Reply
	result, err := x.server.options.Replay.Run(x.http.Context(), &request, func(log *calls.Log) (calllog.Exit, calllog.Reply) {
		own = x.runLogged(log)
		return x.exitFor(own), toStored(own)
	})
	x.standing = standingOf(result, err)
	switch {
	case err == nil && result.Source != calls.Replayed:
		return own
	case err == nil && x.isAnothers(&result.Reply):
		err = calls.ErrConflict
		x.standing = calllog.Unproven
	case err == nil:
		x.replayed = true
		x.call.Trace.Add(trace.Log, "a repeat: answered from the replay store", "")
		return fromStored(&result.Reply)
	case refusal != nil && (errors.Is(err, calls.ErrNoRecord) || errors.Is(err, calls.ErrConflict) && !x.failed):
		return envelope.Reply{Fault: refusal}
	case errors.Is(err, calls.ErrUncertain) && x.failed:
		return envelope.Reply{Fault: undeterminedKey()}
	case errors.Is(err, calls.ErrStuck) && own.Fault != nil && own.Fault.Outcome() == "overload":
		return envelope.Reply{Fault: envelope.OverloadFault("the gateway cannot run scripts just now, so this attempt was not run; try again with the same " + key)}
	case errors.Is(err, calls.ErrStuck):
		x.log(slog.LevelWarn, "call cannot resume", slog.String("error", err.Error()))
	}
	return envelope.Reply{Fault: x.replayFault(key, err)}
}

func standingOf(result calls.Response, err error) calllog.Standing {
	if known, ok := errors.AsType[*calls.KnownError](err); ok {
		return known.Standing
	}
	if errors.Is(err, calls.ErrRunning) {
		return calllog.NotKnown
	}
	return result.Standing
}

func (x *exchange) sentFingerprint() string {
	if x.json != nil {
		return x.json.sent
	}
	return binding.SentFingerprint(x.sentTo(), x.envelope.Body)
}

// runLogged runs the script of a call with a key.
func (x *exchange) runLogged(log *calls.Log) envelope.Reply {
	if first := &x.call; first.Log != nil {
		// The run before this one was overtaken, and may have changed its arguments.
		x.call = logic.Call{
			ID: first.ID, Catalog: first.Catalog, Script: first.Script, User: first.User, Request: first.Request,
			Trace: first.Trace, Spans: first.Spans, Trail: first.Trail,
		}
		x.script = scriptState{}
		x.failed = false
		x.readArguments() // they were found to be good
	}
	x.call.Log = log
	return x.run()
}

func (x *exchange) exitFor(answer envelope.Reply) calllog.Exit {
	switch {
	case x.failed:
		return calllog.Crashed
	case answer.Fault != nil:
		return calllog.Raised
	}
	return calllog.Returned
}

// summary says what the call has done.
func (x *exchange) summary() calls.Summary { return cmp.Or(x.call.Log, new(calls.Log)).Summary() }

// describeUnkeyed names a call without a replay key. Only in a handler test does such a call have a key's value.
func (x *exchange) describeUnkeyed() *calls.Request {
	request := &calls.Request{
		User: x.call.User, Operation: x.target.Name, Key: x.key, ID: x.call.ID, Spans: x.call.Spans, Timeout: time.Until(x.call.Deadline),
		Arguments: func() map[string]string { return binding.Summary(x.argumentsNode()) },
	}
	if op := x.target.Operation; op != nil {
		request.Operation = op.Name
	}
	return request
}

// progressWords are what partners' programs may look for in a fault, so they never change.
var progressWords = map[calllog.Progress]string{
	calllog.NothingSent:         "nothing was sent",
	calllog.NothingCarriedOut:   "the request was not carried out",
	calllog.SomethingCarriedOut: "the request may have been carried out",
	calllog.SomethingUnknown:    outcomeUnknown,
}

// failureFault tells the caller of a script that failed what it needs to decide on a retry.
func (x *exchange) failureFault(cause string) *envelope.Fault {
	s := x.summary()
	if s.Fate == calllog.Suspended && x.call.Log.IsKeyed() && !s.IsInDoubt {
		s.Account = strings.TrimSpace(s.Account + " To finish the request, send it again unchanged.")
	}
	return x.serverFault(cause+": "+progressWords[s.Progress], s.Account)
}

// lackedStore reports whether a call without a key has failed for want of the store, with nothing carried out.
func (x *exchange) lackedStore(cause string) bool {
	isOfStore := x.summary().LacksStore || cause == "store: unavailable"
	return isOfStore && (x.call.Log == nil || !x.call.Log.IsKeyed()) && x.summary().Progress < calllog.SomethingCarriedOut
}

// mayHaveHadKey reports whether a broken script may have keys in the store from before it broke.
func (x *exchange) mayHaveHadKey() bool {
	return x.server.options.Replay.MayHaveKeys() || strings.Contains(x.target.Script.Source, "replay_key")
}

func undeterminedKey() *envelope.Fault {
	return envelope.OverloadFault("the operation's script cannot be loaded, so it is not known whether an earlier try of this request was carried out; try again later")
}

func (x *exchange) replayFault(key string, err error) *envelope.Fault {
	account := ""
	if known, ok := errors.AsType[*calls.KnownError](err); ok {
		account = known.Account
	}
	switch {
	case errors.Is(err, calls.ErrPaid):
		fault := envelope.ClientFault("this %s has moved money before, and that response is no longer kept, so this attempt was not run. %s", key, account)
		fault.Subcode.Path = "AlreadyPaid"
		return fault
	case errors.Is(err, calls.ErrStuck):
		return x.serverFault("an earlier request with this "+key+" has no response to give, and this attempt was not run", account)
	case errors.Is(err, calls.ErrUnavailable) && x.summary().Progress >= calllog.SomethingCarriedOut:
		// A 503 would say that this try moved nothing.
		x.standing = calllog.NotKnown
		return x.serverFault("the replay store is unavailable: "+outcomeUnknown+"; try again with the same "+key, "")
	case errors.Is(err, calls.ErrConflict), errors.Is(err, calls.ErrUncertain):
		return envelope.ClientFault("this %s was already used with different arguments", key)
	case errors.Is(err, calls.ErrUnavailable):
		return envelope.OverloadFault("the replay store is unavailable, so this attempt was not run; try again with the same " + key)
	case errors.Is(err, calls.ErrRunning):
		return x.serverFault("an earlier request with this "+key+" has not finished, so its outcome is unknown as yet; try again with the same one", "")
	}
	return x.serverFault("an earlier request with this "+key+" was cut off: "+outcomeUnknown, account)
}

func (x *exchange) replayRequest(key string, hasArguments bool) calls.Request {
	node := x.argumentsNode()
	request := calls.Request{
		Operation: x.target.Name, ID: x.call.ID, Spans: x.call.Spans, Timeout: x.Engine.Timeout(),
		RawKey: x.rawKey(key),
		Sent:   x.sentFingerprint(),

		Arguments: func() map[string]string { return binding.Summary(node) },
	}
	if op := x.target.Operation; op != nil {
		request.Operation = op.Name
		if op.Shared {
			request.Port = op.PortType
		}
	}
	request.User = x.callerID()
	if x.nonce != nil {
		request.MinTTL = access.NonceLife // the nonce is accepted again only because the key stops a second run
	}
	if !hasArguments {
		return request
	}
	args := binding.Value{LValue: x.call.Args}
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
