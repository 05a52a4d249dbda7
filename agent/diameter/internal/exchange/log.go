package exchange

import (
	"errors"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/logic"
)

// Announce writes the request to a log, together with a change that belongs to it. The log may be nil.
// After an error the request must not leave, and has ended as not carried out, unless it is calls.ErrOutraced or a calls.RefundRefusal.
func (x *Exchange) Announce(call *logic.Call, log *calls.Log, along calls.Along) (err error) {
	if call.BeforeSend != nil {
		err = call.BeforeSend(x.Request.SessionID)
	}
	switch {
	case err != nil:
	case log != nil:
		err = x.writeTo(log, along)
	case along.Store != nil:
		err = call.Spans.Write("reservation", along.Commit)
	}
	if errors.Is(err, calls.ErrUnavailable) {
		logic.Local[calls.Unkeyed](call).LacksStore = true
	}
	if err != nil && !errors.Is(err, calls.ErrOutraced) && !errors.As(err, new(*calls.RefundRefusal)) {
		x.endUnsent(call, err)
	}
	return err
}

func (x *Exchange) endUnsent(call *logic.Call, why error) {
	x.Failure = &peer.Error{Kind: peer.Unavailable, Detail: why.Error()}
	x.Outcome = peer.NotCarriedOut
	x.Line.Metrics.Count(x.Command, string(peer.Unavailable))
	x.remember(call)
}

// Unlogged is the request as a step that is in no log yet.
func (x *Exchange) Unlogged() calllog.Step {
	r, step := x.read(), x.Step
	step.Kind = r.kind
	step.Money = r.money
	step.Money.RefundOf = x.Step.Money.RefundOf
	step.App = x.Line.Name
	step.SessionID = x.Request.SessionID
	step.Message = Wire(r.request)
	return step
}

func (x *Exchange) writeTo(log *calls.Log, along calls.Along) error {
	if err := x.logStep(log, along); err != nil {
		return err
	}
	x.log = log
	x.noteStep(log.Sent())
	if x.reading.kind != calllog.Repeatable {
		x.Request.Late = x.reading.lateAnswers(log.LateAnswers())
	}
	return nil
}

func (x *Exchange) logStep(log *calls.Log, along calls.Along) error {
	step := x.Unlogged()
	if !x.isRefund() || x.IsOwed && (x.HasNoRow || step.Money.Subscriber == "") {
		return log.Send(step, along)
	}
	return log.SendRefund(step, credit.IsMeasurable(x.reading.request.AVPs))
}

func (x *Exchange) noteStep(step *calllog.Step) {
	x.StepID = step.ID
	if step.Kind == calllog.Payment {
		x.PaymentID = calls.PaymentID(step)
	}
}

func (r *reading) lateAnswers(store func(journal.Answer)) func(*codec.Message, peer.Outcome) {
	return func(answer *codec.Message, outcome peer.Outcome) {
		code, _ := answer.ResultCode()
		judged, _ := r.judge(answer)
		switch {
		case outcome == peer.NotCarriedOut:
			store(journal.Answer{ResultCode: code})
		case outcome == peer.Answered && r.doubtAbout(answer) == "":
			store(judged)
		}
	}
}

// Verdict is for an exchange that has an answer.
func (x *Exchange) Verdict() journal.Answer {
	judged, _ := x.read().judge(x.Answer)
	return judged
}

// report notes the outcome in the request's step.
func (x *Exchange) report() {
	if x.log == nil {
		return
	}
	step := x.log.Sent()
	if step.Kind == calllog.Payment {
		step.Peer, step.Server = x.path()
	}
	if x.Outcome == peer.Answered {
		step.Conclude(true, new(x.Verdict()))
		return
	}
	trouble := x.Trouble()
	step.Reason = trouble.Error()
	if x.Failure == nil {
		step.Inconclusive = Wire(x.Answer)
	}
	if x.Answer != nil {
		step.Code = x.Verdict().ResultCode
	}
	switch {
	case x.Outcome == peer.Unknown && x.sent != nil:
		step.Message = Wire(x.sent)
	case x.Outcome == peer.NotCarriedOut && x.Answer != nil:
		code, _ := x.Answer.ResultCode()
		step.Conclude(false, &journal.Answer{ResultCode: code})
	case x.Outcome == peer.NotCarriedOut:
		step.Conclude(false, nil)
	}
}
