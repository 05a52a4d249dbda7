package ocs

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

// interrogate serves one request of a session, which has one service.
func (s *server) interrogate(conn diam.Conn, request []*diam.AVP, kind int32) (uint32, []*diam.AVP) {
	service := members(request, avp.MultipleServicesCreditControl)
	if service == nil {
		result, own, shared := s.reserve(conn, request, request, kind)
		return result, append(shared, own...)
	}
	result, own, shared := s.reserve(conn, request, service, kind)
	// The service's own 4012 leaves the session open.
	if result != diam.Success && (result != creditLimitReached || kind == initialRequest) {
		return result, shared
	}
	return diam.Success, append(shared, serviceAnswer(service, result, own))
}

func (s *server) reserve(conn diam.Conn, request, service []*diam.AVP, kind int32) (result uint32, own, shared []*diam.AVP) {
	session, _ := value[datatype.UTF8String](request, avp.SessionID)
	requested := members(service, avp.RequestedServiceUnit)
	reported := members(service, avp.UsedServiceUnit)
	if reason := s.objection(string(session), kind, service); reason != "" {
		return diam.UnableToComply, nil, []*diam.AVP{errorMessage(reason)}
	}
	switch {
	case kind == terminationRequest:
		requested = nil
	case s.Quota > 0 && len(requested) == 0 && peer.FindAVP(service, avp.RequestedServiceUnit) != nil:
		requested = []*diam.AVP{mandatory(avp.CCMoney, money(s.Quota))}
	}
	asked, askedRated := rate(requested)
	used, usedRated := rate(reported)
	if requested != nil && !askedRated || reported != nil && !usedRated {
		return ratingFailed, nil, []*diam.AVP{errorMessage(ratingAdvice)}
	}
	sender := hold{subscriber: subscriberOf(request), conn: conn, client: request}
	granted, balance, refusal := s.Accounts.rehold(change{string(session), kind, used, asked, s.step()}, sender)
	if refusal != 0 && refusal != creditLimitReached {
		return refusal, nil, nil
	}
	number, _ := value[datatype.Unsigned32](request, avp.CCRequestNumber)
	if used > 0 && kind != initialRequest {
		s.record(request, Entry{Subscriber: sender.subscriber, Action: "debit", Amount: formatAmount(used), Balance: formatAmount(balance), Number: uint32(number)})
	}
	s.Logger.Info("reservation", "session_id", string(session), "request_type", kind, "held", formatAmount(granted), "request_number", uint32(number))
	if used > 0 && s.FailAfterDebit {
		return failedAfterDebit()
	}
	shared = []*diam.AVP{diam.NewAVP(remainingBalance, avp.Vbit, codec.Vendor3GPP, money(balance))}
	if refusal != 0 {
		return refusal, nil, shared
	}
	if requested != nil {
		own = grant(requested, asked, granted)
		if s.Validity > 0 {
			own = append(own, mandatory(avp.ValidityTime, datatype.Unsigned32(s.Validity/time.Second)))
		}
	}
	if kind == initialRequest {
		s.askLater(s.ReauthAfter, diam.ReAuth, string(session))
		s.askLater(s.AbortAfter, diam.AbortSession, string(session))
	}
	return diam.Success, own, shared
}

// askLater sends a request of the server's own, if the session is still open by then.
func (s *server) askLater(after time.Duration, command uint32, session string) {
	if after == 0 {
		return
	}
	time.AfterFunc(after, func() {
		h := s.Accounts.holdOf(session)
		if h == nil {
			return
		}
		host, _ := value[datatype.DiameterIdentity](h.client, avp.OriginHost)
		realm, _ := value[datatype.DiameterIdentity](h.client, avp.OriginRealm)
		request := diam.NewMessage(command, diam.RequestFlag|diam.ProxiableFlag, diam.CHARGING_CONTROL_APP_ID, 0, 0, dict.Default)
		for _, a := range []*diam.AVP{
			peer.FindAVP(h.client, avp.SessionID),
			mandatory(avp.OriginHost, datatype.DiameterIdentity(s.Host)), mandatory(avp.OriginRealm, datatype.DiameterIdentity(s.Realm)),
			mandatory(avp.DestinationRealm, realm), mandatory(avp.DestinationHost, host),
			mandatory(avp.AuthApplicationID, datatype.Unsigned32(diam.CHARGING_CONTROL_APP_ID)),
		} {
			request.AddAVP(a)
		}
		if command == diam.ReAuth {
			request.AddAVP(mandatory(avp.ReAuthRequestType, datatype.Enumerated(0))) // AUTHORIZE_ONLY
		}
		s.send(h.conn, request)
	})
}
