package exchange

import (
	"cmp"
	"log/slog"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// Unlogged is the request as a step that is in no log yet.
func (x *Exchange) Unlogged() calllog.Step {
	r, step := x.read(), x.Step
	step.Kind = r.kind
	step.Money = r.money
	step.App = x.App.Name
	step.SessionID = x.Request.SessionID
	step.Message = wire(r.request)
	return step
}

func (x *Exchange) noteStep(step *calllog.Step) {
	x.StepID = step.ID
	if step.Kind == calllog.Payment && step.ID != "" {
		x.PaymentID = calls.PaymentID(step)
	}
}

func (r *reading) lateAnswers(store func(calllog.Answer), after func()) func(*codec.Message, peer.Outcome) {
	return func(answer *codec.Message, outcome peer.Outcome) {
		code, _ := answer.ResultCode()
		switch judged := r.judge(answer); {
		case outcome == peer.NotCarriedOut:
			store(calllog.Answer{ResultCode: code})
		case outcome == peer.Answered && judged.doubt == "":
			store(judged.Answer)
		}
		if after != nil {
			after()
		}
	}
}

// conclude notes the outcome in the request's step.
func (x *Exchange) conclude(step *calllog.Step, verdict calllog.Answer) {
	if step.Kind == calllog.Payment {
		step.Peer, step.Server = x.path()
	}
	if x.Outcome == peer.Answered {
		step.Conclude(true, &verdict)
		return
	}
	step.Reason = x.Trouble().Error()
	step.Code = verdict.ResultCode
	if x.Failure == nil {
		step.Inconclusive = wire(x.Answer)
	}
	switch {
	case x.Outcome == peer.NotCarriedOut && x.Answer != nil:
		step.Conclude(false, &verdict)
	case x.Outcome == peer.NotCarriedOut:
		step.Conclude(false, nil)
	default:
		step.Message = wire(cmp.Or(x.sent, x.reading.request))
		x.call.PrintAlways(slog.LevelWarn, "diameter outcome unknown", slog.String("app", x.App.Name),
			slog.String("session_id", x.Request.SessionID), slog.String("error", step.Reason))
	}
}
