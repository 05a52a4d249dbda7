package ocs

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

// Troubles are what a real charging system may do, and operators should rehearse. The zero value has none.
type Troubles struct {
	// RefuseTerminations is how long a session's terminations get 5012, from its first one on.
	RefuseTerminations time.Duration
	// FailAfterDebit answers 5012 to each debit, once it is made.
	FailAfterDebit bool
	// RefuseEmptyUpdates answers 5012 to an update that has no Requested-Service-Unit.
	RefuseEmptyUpdates bool
	// IgnoreAction takes every one-time event for a debit.
	IgnoreAction bool
	// IsAway, if set, says when requests get 3002, as from a relay that has lost its server.
	IsAway func() bool
	// Capacity, if set, says how many credit-control requests are served in a second. The rest wait in a queue.
	Capacity func() int
	// Restart makes the server drop its links, forget its sessions and raise its Origin-State-Id.
	Restart <-chan time.Time
}

// objection gives the reason to refuse a request of a session before it is carried out, or "".
func (s *server) objection(session string, kind int32, service []*diam.AVP) string {
	switch {
	case kind == updateRequest && s.RefuseEmptyUpdates && peer.FindAVP(service, avp.RequestedServiceUnit) == nil:
		return "an update needs a Requested-Service-Unit"
	case kind == terminationRequest && s.RefuseTerminations > 0 && s.Accounts.refusesToEnd(session, s.RefuseTerminations):
		return "terminations are refused for now"
	}
	return ""
}

func failedAfterDebit() (result uint32, own, shared []*diam.AVP) {
	return diam.UnableToComply, nil, []*diam.AVP{errorMessage("the server failed after the debit")}
}

// restart keeps what the forgotten sessions held, which is the worst that a real server does. The ledger shows it.
func (s *server) restart() {
	s.boot(s.stateID.Load() + 1)
	s.links.dropAll()
	lost := s.Accounts.forgetHolds()
	for _, h := range lost {
		_, balance, _ := s.Accounts.apply(h.subscriber, checkBalance, 0, 0)
		s.record(h.client, Entry{Subscriber: h.subscriber, Action: "debit", Amount: formatAmount(h.amount), Balance: formatAmount(balance)})
	}
	s.Logger.Info("simulated OCS restarted", "origin_state_id", s.stateID.Load(), "lost_sessions", len(lost))
}
