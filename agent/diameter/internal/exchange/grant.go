package exchange

import (
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// enquiry is a balance check or a price enquiry that is out. Some servers ignore Requested-Action and debit, and only a grant in the answer shows it.
// It holds no more of its call than the list needs, since a link keeps it for minutes.
type enquiry struct {
	*reading
	user, script, requestID, sessionID string
	sentAt                             time.Time
}

// watchForGrant gives nil for any other request.
func (x *Exchange) watchForGrant() *enquiry {
	if x.App.Grants == nil || !x.reading.isEnquiry() {
		return nil
	}
	e := &enquiry{x.reading, x.call.User, x.call.Script.Name, x.call.ID, x.Request.SessionID, x.App.Grants.Calls().Clock.Now().UTC()}
	x.Request.Late = e.listGrant
	return e
}

// listGrant puts an enquiry that was granted units onto the operator's list, as a debit of unknown outcome.
func (e *enquiry) listGrant(answer *codec.Message, outcome peer.Outcome) {
	if e == nil || outcome != peer.Answered {
		return
	}
	granted := e.order.UnaskedGrant(answer)
	if granted == nil {
		return
	}
	e.app.Metrics.UnaskedGrants.Inc()
	e.app.Grants.ReportOrLog(fmt.Sprint(e.sessionID, e.sentAt.UnixNano()), &calls.Request{User: e.user, Operation: e.script, ID: e.requestID}, calllog.Step{
		Kind: calllog.Payment, App: e.app.Name, SessionID: e.sessionID, SentAt: e.sentAt, Message: wire(e.request), Inconclusive: wire(answer),
		Money: withSubscriber(calllog.Money{Action: calllog.Debit, Amount: granted.Decimal(), Unit: granted.UnitName()}, e.request),
		Reason: fmt.Sprintf("the answer to a %s has a grant, so the server may ignore Requested-Action, and have debited; "+
			`if it never debits for one, write grants_without_debit="yes"`, e.order.Action),
	})
}
