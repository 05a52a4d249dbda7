package exchange

import (
	"errors"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/overload"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

var errAuthenticates = errors.New("an authenticate module may not use Diameter")

// enter waits for the request's place. The wait does not shorten the server's time, unless the call's own runs out.
func (x *Exchange) enter() error {
	if x.call.Authenticates {
		return errAuthenticates
	}
	// A reservation asks for the place itself. Its step is logged even with no place, so that the gateway repeats a release.
	if hasAsked := x.Place != nil || x.NoPlace != nil; hasAsked {
		return nil
	}
	x.Place, x.NoPlace = x.call.Enter(x.App.Gate, x.reading.money.Action == calllog.Refund)
	if x.NoPlace == nil {
		x.Request.Deadline = x.Request.Deadline.Add(min(x.Place.Waited, x.call.Deadline.Sub(x.Request.Deadline)))
	}
	return x.NoPlace
}

// do sends the request from its place, and gives that back.
func (x *Exchange) do() (*codec.Message, *peer.Error) {
	if x.NoPlace != nil {
		return nil, &peer.Error{Kind: peer.Unavailable, Detail: x.NoPlace.Error()}
	}
	x.Place.Send()
	answer, failure := x.App.Sender.Do(x.Request)
	x.Place.Leave(endingOf(answer, failure))
	return answer, failure
}

func endingOf(answer *codec.Message, failure *peer.Error) overload.Ending {
	if failure != nil && failure.Kind == peer.Timeout {
		return overload.TimedOut
	}
	if answer == nil {
		return overload.Untold
	}
	// A protocol error, such as 3004, comes at once from a node that has not done the work.
	if code, _ := answer.ResultCode(); code/1000 == diam.TooBusy/1000 {
		return overload.Busy
	}
	return overload.Answered
}
