package front

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
)

const outcomeUnknown = "the outcome is unknown, and the request may have been carried out"

// progressWords are what partners' programs may look for in a fault, so they never change.
var progressWords = map[calllog.Progress]string{
	calllog.NothingSent:         "nothing was sent",
	calllog.NothingCarriedOut:   "the request was not carried out",
	calllog.SomethingCarriedOut: "the request may have been carried out",
	calllog.SomethingUnknown:    outcomeUnknown,
}

// Failure is for a script that could not give a reply of its own. It logs the whole error, and tells the caller only what it needs to decide on a retry.
func (r *Request) Failure(err error) *Refusal {
	r.failure = r.word(err)
	return r.failure
}

// HasFailed reports whether Failure was called for the script's last run.
func (r *Request) HasFailed() bool { return r.failure != nil }

func (r *Request) couldNotStart() bool {
	return r.HasFailed() && r.failure.Status == http.StatusServiceUnavailable
}

func (r *Request) log() *calls.Log { return cmp.Or(r.Call.Log, new(calls.Log)) }

func (r *Request) summary() calls.Summary { return r.log().Summary() }

func (r *Request) word(err error) *Refusal {
	s := r.summary()
	script, _ := errors.AsType[*logic.ScriptError](err)
	script = cmp.Or(script, &logic.ScriptError{})
	switch {
	case errors.Is(err, calls.ErrStop):
		return r.serverRefusal("the call was stopped", "") // the call log knows why, and gives the reply
	case errors.Is(err, logic.ErrBusy):
		return Unavailable("the gateway is at its limit of concurrent requests; nothing was done, try again shortly")
	case errors.Is(err, logic.ErrHalted):
		return Unavailable("the gateway cannot write its event records, so this attempt was not run; try again later")
	case script.Cause != "" && r.Call.WasTurnedAway && s.Standing == calllog.NotCarriedOut:
		r.Call.Trace.Add(trace.Log, err.Error(), "")
		return Unavailable("a server behind the gateway is at its limit, so the request was not carried out; try again shortly")
	}
	r.Log(slog.LevelError, "request failed", slog.String("error", err.Error()), slog.String("traceback", script.Traceback))
	r.Call.Trace.Add(trace.Log, "ERROR "+err.Error(), script.Traceback)
	cause := cmp.Or(script.Cause, "internal error")
	if errors.Is(err, logic.ErrTimeout) {
		cause = "the handler timed out"
	}
	switch isKeyed := r.log().IsKeyed(); {
	case !isKeyed && (s.LacksStore || cause == "store: unavailable") && s.Progress < calllog.SomethingCarriedOut:
		return Unavailable("the store is unavailable, so this attempt was not carried out; try again later")
	case isKeyed && s.Fate == calllog.Suspended && !s.IsInDoubt:
		s.Account = strings.TrimSpace(s.Account + " To finish the request, send it again unchanged.")
	}
	return r.serverRefusal(cause+": "+progressWords[s.Progress], s.Account)
}

// serverRefusal ends with the account of the call's payments, which may be empty.
func (r *Request) serverRefusal(reason, account string) *Refusal {
	refusal := refuse(http.StatusInternalServerError, "%s (request id %s)", reason, r.Call.ID)
	if account != "" {
		refusal.Reason += ". " + account
	}
	return refusal
}

// Truthful completes the reason of a script's own fault, whatever the script believes.
// Unless the script says that it tells of its payments, the gateway does, and lists them.
func (r *Request) Truthful(reason string, tellsOfPayments bool) string {
	log, s := r.log(), r.summary()
	if s.Progress == calllog.SomethingUnknown && !strings.Contains(reason, outcomeUnknown) {
		reason += " (" + outcomeUnknown + ")"
	}
	counter := r.server.metrics.faultsAfterPayment.WithLabelValues(r.Operation) // from any fault on, so that an alert sees the first
	payments := log.Payments()
	if tellsOfPayments || len(payments) == 0 {
		return reason
	}
	counter.Inc()
	log.OwePayments("the script raised a fault after this answer")
	r.Log(slog.LevelWarn, "script raised a fault after a payment", slog.String("payments", calllog.ListPayments(payments)),
		slog.String("fix", "give the money back, or add after_payment = true to "+r.server.service.Fault))
	return strings.TrimSuffix(reason, ".") + ". " + s.Account
}

// Overrule is for a script's own fault that is told by its status alone. It gives the gateway's in its place if that status would be untrue.
func (r *Request) Overrule(status int) *Refusal {
	s := r.summary()
	saysNothingMoved := status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests
	hidesDoubt := s.IsInDoubt || s.Standing == calllog.NotKnown
	if saysNothingMoved && s.Standing != calllog.NotCarriedOut || hidesDoubt && status < http.StatusInternalServerError {
		r.log().OwePayments("the script gave a status that says that nothing was done")
		return r.serverRefusal(fmt.Sprintf("the script gave the status %d, but %s", status, progressWords[s.Progress]), s.Account)
	}
	return nil
}

// UndeterminedKey is for an operation whose key would be in a script that is broken.
func UndeterminedKey() *Refusal {
	return Unavailable("the operation's script cannot be loaded, so it is not known whether an earlier try of this request was carried out; try again later")
}

func (r *Request) keyRefusal(key string, err error) *Refusal {
	account := ""
	if known, ok := errors.AsType[*calls.KnownError](err); ok {
		account = known.Account
	}
	switch {
	case errors.Is(err, calls.ErrPaid):
		refusal := invalid("this %s has moved money before, and that response is no longer kept, so this attempt was not run. %s", key, account)
		refusal.Code = AlreadyPaid
		refusal.IsKeyTaken = true
		return refusal
	case errors.Is(err, calls.ErrUncertain) && r.HasFailed():
		return UndeterminedKey()
	case errors.Is(err, calls.ErrStuck) && r.couldNotStart():
		return Unavailable("the gateway cannot run scripts just now, so this attempt was not run; try again with the same " + key)
	case errors.Is(err, calls.ErrStuck):
		return r.serverRefusal("an earlier request with this "+key+" has no response to give, and this attempt was not run", account)
	case errors.Is(err, calls.ErrUnavailable) && r.summary().Progress >= calllog.SomethingCarriedOut:
		// A 503 would say that this try moved nothing.
		r.Standing = calllog.NotKnown
		return r.serverRefusal("the replay store is unavailable: "+outcomeUnknown+"; try again with the same "+key, "")
	case errors.Is(err, calls.ErrConflict), errors.Is(err, calls.ErrUncertain):
		refusal := invalid("this %s was already used with different arguments", key)
		refusal.IsKeyTaken = true
		return refusal
	case errors.Is(err, calls.ErrUnavailable):
		return Unavailable("the replay store is unavailable, so this attempt was not run; try again with the same " + key)
	case errors.Is(err, calls.ErrRunning):
		return r.serverRefusal("an earlier request with this "+key+" has not finished, so its outcome is unknown as yet; try again with the same one", "")
	}
	return r.serverRefusal("an earlier request with this "+key+" was cut off: "+outcomeUnknown, account)
}
