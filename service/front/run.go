package front

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// Script runs the request's Call, and gives its reply in the form that is stored. isAgain says that an earlier run was overtaken.
type Script func(isAgain bool) calllog.Reply

// Describe gives what the request itself knows of its call. The service adds the operation's name, the key and the arguments.
func (r *Request) Describe() calls.Request {
	request := calls.Request{User: r.CallerID(), Operation: r.Operation, Key: r.Key, ID: r.Call.ID, Spans: r.Call.Spans, Timeout: r.engine.Timeout()}
	if !r.Call.Deadline.IsZero() {
		request.Timeout = time.Until(r.Call.Deadline)
	}
	return request
}

// RunUnkeyed runs the script of a call that has no replay key. describe is asked only if that stores a step.
func (r *Request) RunUnkeyed(describe func() *calls.Request, script Script) {
	r.Call.Log = r.server.Replay.Unkeyed(describe)
	exit := r.exitFor(script(false))
	r.Call.Log.End(exit)
	if exit != calllog.Returned && r.summary().Standing == calllog.NotKnown {
		r.Standing = calllog.NotKnown
	}
}

// Keyed is a request whose operation has a replay key.
type Keyed struct {
	calls.Request
	// Name is the key's, as the caller knows it.
	Name string
	// IsRefused says that the service would refuse the request. It cannot run, but may be the retry of one that did before an edit.
	IsRefused bool
	// IsAnothers, if set, may find that a stored reply is not of this operation.
	IsAnothers func(*calllog.Reply) bool
	Script     Script
}

// RunOnce runs the script only if this is the first request with its key. It gives an earlier try's reply, or a refusal.
// With neither, the service's own word stands: the script's reply, or why it would refuse the request.
func (r *Request) RunOnce(k *Keyed) (*calllog.Reply, *Refusal) {
	unfit := k.UnfitKey()
	cannotRun := k.IsRefused || unfit != nil
	if cannotRun {
		k.Key = ""
	}
	r.Key = cmp.Or(k.Key, k.RawKey)
	if r.Key == "" {
		return nil, unfit
	}
	response, err := r.server.Replay.Run(r.HTTP.Context(), &k.Request, func(log *calls.Log) (calllog.Exit, calllog.Reply) {
		return r.runLogged(log, k.Script)
	})
	r.Standing = standingOf(response, err)
	switch {
	case err == nil && response.Source != calls.Replayed:
		return nil, nil
	case err == nil && k.IsAnothers != nil && k.IsAnothers(&response.Reply):
		r.Standing = calllog.Unproven
		return nil, r.keyRefusal(k.Name, calls.ErrConflict)
	case err == nil:
		r.IsReplayed = true
		r.Call.Trace.Add(trace.Log, "a repeat: answered from the replay store", "")
		return &response.Reply, nil
	case cannotRun && (errors.Is(err, calls.ErrNoRecord) || errors.Is(err, calls.ErrConflict) && !r.HasFailed()):
		return nil, unfit
	case errors.Is(err, calls.ErrStuck) && !r.couldNotStart():
		r.Log(slog.LevelWarn, "call cannot resume", slog.String("error", err.Error()))
	}
	return nil, r.keyRefusal(k.Name, err)
}

// UnfitKey refuses a key's value that cannot stand for a request.
func (k *Keyed) UnfitKey() *Refusal {
	switch {
	case k.IsRefused:
	case len(k.Key) > calls.MaxKeyBytes:
		return invalid("%s is too long; it may have %d bytes", k.Name, calls.MaxKeyBytes)
	case k.Key == "":
		return invalid("%s is missing, empty or repeated; it must identify this request, so that a retry is not carried out twice", k.Name)
	}
	return nil
}

func (r *Request) runLogged(log *calls.Log, script Script) (calllog.Exit, calllog.Reply) {
	first := &r.Call
	isAgain := first.Log != nil
	r.Call = logic.Call{
		ID: first.ID, Catalog: first.Catalog, Script: first.Script, Args: first.Args, User: first.User, Request: first.Request,
		Trace: first.Trace, Spans: first.Spans, Trail: first.Trail, Log: log,
	}
	r.failure = nil
	reply := script(isAgain)
	return r.exitFor(reply), reply
}

func (r *Request) exitFor(reply calllog.Reply) calllog.Exit {
	switch {
	case r.HasFailed():
		return calllog.Crashed
	case reply.Code != "":
		return calllog.Raised
	}
	return calllog.Returned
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
