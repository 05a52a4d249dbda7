package exchange

import (
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/observe/span"
)

func (x *Exchange) commandName() string {
	if x.Command == nil || x.Command.Name == "" {
		return "request"
	}
	return x.Command.Name
}

func (x *Exchange) endSpan(s span.Span) {
	if !s.IsRecording() {
		return
	}
	s.Set("tollbridge.app", x.App.Name)
	s.SetNumber("diameter.command_code", int(x.Request.Command))
	// A Session-Id that a script has given may have a subscriber's number in it.
	if !x.Request.Continues && x.Request.SessionID != "" {
		s.Set("diameter.session_id", x.Request.SessionID)
	}
	if x.Answer != nil {
		code, _ := x.Answer.ResultCode()
		s.SetNumber("diameter.result_code", int(code))
	}
	switch x.Outcome {
	case peer.Answered:
		s.EndWith("answered", false)
	case peer.NotCarriedOut:
		s.EndWith("not_carried_out", true)
	default:
		s.EndWith("unknown", true)
	}
}
