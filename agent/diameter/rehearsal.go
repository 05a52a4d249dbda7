package diameter

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/moved"
)

// Rehearse serves a handler test's stand-in for the OCS. It says what a request asks for, and what it has moved if it gets
// this answer, which may be nil. grantOfHalf is nil unless a server could grant a part.
func (r *Route) Rehearse(request *peer.Request, answer *codec.Message) (asked, done moved.Payment, grantOfHalf *diam.AVP) {
	x := &exchange.Exchange{Line: r.line, Request: request, Answer: answer, Outcome: peer.Answered}
	return x.Asked(), x.Moved(), x.GrantOfHalf()
}
