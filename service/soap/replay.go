package soap

import (
	"encoding/json"
	"errors"
	"log/slog"

	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

const outcomeUnknown = "the outcome is unknown, and the request may have been carried out"

// storedReply is a reply in the replay store. Its fields are part of that store's format.
type storedReply struct {
	Body   string `json:"body,omitempty"`
	Code   string `json:"fault_code,omitempty"`
	Reason string `json:"fault_reason,omitempty"`
	Detail string `json:"fault_detail,omitempty"`
	Action string `json:"fault_action,omitempty"`
}

func encodeReply(r envelope.Reply) json.RawMessage {
	stored := storedReply{Body: string(r.Body)}
	if f := r.Fault; f != nil {
		stored = storedReply{Code: f.Code, Reason: f.Reason, Detail: f.Detail, Action: f.Action}
	}
	encoded, _ := json.Marshal(stored) // strings always encode
	return encoded
}

func decodeReply(encoded json.RawMessage) (envelope.Reply, error) {
	var stored storedReply
	if err := json.Unmarshal(encoded, &stored); err != nil || stored.Code == "" {
		return envelope.Reply{Body: []byte(stored.Body)}, err
	}
	return envelope.Reply{Fault: &envelope.Fault{Code: stored.Code, Reason: stored.Reason, Detail: stored.Detail, Action: stored.Action}}, nil
}

// replayKeyPath returns "" for an operation without a key.
func (x *exchange) replayKeyPath() string {
	for _, name := range x.target.Operation.Scripts {
		if path := x.server.options.ReplayKeys[name]; path != "" {
			return path
		}
	}
	return ""
}

// CheckReplayKey says why no request could have a key at this path. Without a schema, any path may.
func (t *Target) CheckReplayKey(path string) error {
	if !t.typedInput || path == "" {
		return nil
	}
	return binding.CheckPath(t.Operation.Input.Element.Type, path, t.Name)
}

// runOnce runs the script only if this is the first request with its key.
func (x *exchange) runOnce(path string) envelope.Reply {
	request, ok := x.replayRequest(path)
	if !ok {
		return envelope.Reply{Fault: envelope.ClientFault("%s is missing, empty or repeated; it must identify this request, so that a retry is not carried out twice", path)}
	}
	claim, stored, err := x.server.options.Replay.Begin(x.http.Context(), request)
	if claim != nil {
		return x.runClaimed(claim)
	}
	if err == nil {
		var first envelope.Reply
		if first, err = decodeReply(stored); err == nil {
			x.call.Trace.Add(trace.Log, "a repeat: answered from the replay store", "")
			return first
		}
		x.log(slog.LevelError, "a stored reply is damaged", slog.String("error", err.Error()))
	}
	return envelope.Reply{Fault: x.replayFault(path, err)}
}

func (x *exchange) runClaimed(claim *replay.Claim) envelope.Reply {
	x.call.BeforeSend = claim.Sending
	answer := x.run()
	if answer.Fault != nil && !x.call.Sent {
		claim.Release()
		return answer
	}
	claim.Finish(encodeReply(answer), x.call.InDoubt)
	return answer
}

func (x *exchange) replayFault(path string, err error) *envelope.Fault {
	switch {
	case errors.Is(err, replay.ErrConflict):
		return envelope.ClientFault("this %s was already used with different arguments", path)
	case errors.Is(err, replay.ErrUnavailable):
		return envelope.OverloadFault("the replay store is unavailable, so this attempt was not run; try again with the same " + path)
	case errors.Is(err, replay.ErrRunning):
		return x.serverFault("an earlier request with this " + path + " has not finished, so its outcome is unknown as yet; try again with the same one")
	}
	return x.serverFault("an earlier request with this " + path + " was cut off: " + outcomeUnknown)
}

func (x *exchange) replayRequest(path string) (replay.Request, bool) {
	args := binding.Value{LValue: x.call.Args}
	if x.target.typedInput {
		args.Of = x.target.Operation.Input.Element.Type
	}
	request := replay.Request{
		Operation: x.target.Operation.Name, Key: args.Key(path), ID: x.call.ID, Timeout: x.Engine.Timeout(),
		// The same name under another LogicApp is another operation, whose reply this one must not get.
		Fingerprint: args.Fingerprint(x.Engine.Name()),
	}
	if x.user != nil {
		request.User = x.user.Name
	}
	return request, request.Key != ""
}
