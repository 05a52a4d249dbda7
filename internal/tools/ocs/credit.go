package ocs

import (
	"cmp"
	"encoding/json"
	"math/big"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

const (
	initialRequest     = 1
	updateRequest      = 2
	terminationRequest = 3
	eventRequest       = 4

	// The simulator keeps euros, and prices a service-specific unit at one cent.
	currencyCode = 978
	unitExponent = -2
	cent         = 10_000 // in millionths

	remainingBalance = 2021 // 3GPP TS 32.299
	ledgerVersion    = 1
)

// Entry is a line of the ledger.
type Entry struct {
	Version    int    `json:"version"`
	SessionID  string `json:"session_id"`
	Reference  string `json:"reference"` // the CC-Correlation-Id, or the ORA-Recharge-Reference
	Subscriber string `json:"subscriber"`
	Action     string `json:"action"` // "debit", "refund" or "topup"
	Amount     string `json:"amount"`
	Balance    string `json:"balance"` // without what is held
	// Number is the CC-Request-Number of a debit from a reservation.
	Number uint32 `json:"request_number,omitempty"`
}

func (s *server) receive(c diam.Conn, request *diam.Message) {
	if s.queue == nil {
		s.creditControl(c, request)
		return
	}
	select {
	case s.queue <- func() { s.creditControl(c, request) }:
	default:
		s.sendError(c, request, diam.TooBusy)
	}
}

func (s *server) creditControl(c diam.Conn, request *diam.Message) {
	if s.IsAway != nil && s.IsAway() {
		s.sendError(c, request, diam.UnableToDeliver)
		return
	}
	result, avps := s.decide(c, request.AVP)
	answer := s.answer(request, result)
	answer.AddAVP(mandatory(avp.AuthApplicationID, datatype.Unsigned32(diam.CHARGING_CONTROL_APP_ID)))
	for _, code := range []uint32{avp.CCRequestType, avp.CCRequestNumber} {
		if echoed := peer.FindAVP(request.AVP, code); echoed != nil {
			answer.AddAVP(echoed)
		}
	}
	for _, a := range avps {
		answer.AddAVP(a)
	}
	delay, own := s.Late[subscriberOf(request.AVP)]
	if !own {
		delay = s.Late[""]
	}
	if delay > 0 {
		time.AfterFunc(delay, func() { s.send(c, answer) })
		return
	}
	s.send(c, answer)
}

func subscriberOf(request []*diam.AVP) string {
	subscriber, _ := value[datatype.UTF8String](members(request, avp.SubscriptionID), avp.SubscriptionIDData)
	return string(subscriber)
}

// decide takes a request with a Requested-Action for a one-time event. It has no duplicate detection, so a request sent twice shows in the ledger.
func (s *server) decide(conn diam.Conn, request []*diam.AVP) (uint32, []*diam.AVP) {
	for _, code := range []uint32{avp.SessionID, avp.ServiceContextID, avp.CCRequestType, avp.CCRequestNumber, avp.SubscriptionID} {
		if peer.FindAVP(request, code) == nil {
			return diam.MissingAVP, []*diam.AVP{group(avp.FailedAVP, mandatory(code, datatype.OctetString("")))}
		}
	}
	action, hasAction := value[datatype.Enumerated](request, avp.RequestedAction)
	kind, _ := value[datatype.Enumerated](request, avp.CCRequestType)
	if !hasAction && kind >= initialRequest && kind <= terminationRequest {
		return s.interrogate(conn, request, int32(kind))
	}
	if action == oracleTopUp || action == oracleBalanceQuery {
		return s.serveOracle(request, action == oracleTopUp)
	}
	if kind != eventRequest && !hasAction || action < 0 || action > priceEnquiry {
		return diam.UnableToComply, []*diam.AVP{errorMessage("the simulator serves only the Requested-Actions of RFC 4006, and Oracle's 4 and 5")}
	}
	if s.IgnoreAction {
		action = directDebiting
	}
	if peer.FindAVP(request, avp.MultipleServicesCreditControl) != nil {
		return s.serveEach(request, int32(action))
	}
	result, own, shared := s.serve(request, request, int32(action))
	return result, append(shared, own...)
}

// serveEach gives each Multiple-Services-Credit-Control its own result. Only an unknown subscriber fails the whole request.
func (s *server) serveEach(request []*diam.AVP, action int32) (uint32, []*diam.AVP) {
	var services, latest []*diam.AVP
	for _, a := range request {
		service, ok := a.Data.(*diam.GroupedAVP)
		if !ok || a.Code != avp.MultipleServicesCreditControl {
			continue
		}
		result, own, shared := s.serve(request, service.AVP, action)
		if result == userUnknown {
			return result, nil
		}
		services = append(services, serviceAnswer(service.AVP, result, own))
		latest = shared
	}
	return diam.Success, append(services, latest...)
}

func serviceAnswer(service []*diam.AVP, result uint32, own []*diam.AVP) *diam.AVP {
	for _, code := range []uint32{avp.ServiceIdentifier, avp.RatingGroup} {
		if echoed := peer.FindAVP(service, code); echoed != nil {
			own = append(own, echoed)
		}
	}
	return group(avp.MultipleServicesCreditControl, append(own, mandatory(avp.ResultCode, datatype.Unsigned32(result)))...)
}

const ratingAdvice = "ask for service-specific units, or for euros with at most six decimals"

// step is the smallest part that is granted, or 0 if no parts are.
func (s *server) step() int64 {
	if s.Partial {
		return cent
	}
	return 0
}

// serve carries out one service. Of the AVPs for the answer, own belong to the service, and shared to the top level.
func (s *server) serve(request, service []*diam.AVP, action int32) (result uint32, own, shared []*diam.AVP) {
	requested := members(service, avp.RequestedServiceUnit)
	asked, rated := rate(requested)
	if !rated && (action != checkBalance || requested != nil) {
		return ratingFailed, nil, []*diam.AVP{errorMessage(ratingAdvice)}
	}
	subscriber := subscriberOf(request)
	amount, balance, refusal := s.Accounts.apply(subscriber, action, asked, s.step())
	if refusal != 0 {
		return refusal, nil, nil
	}
	shared = []*diam.AVP{diam.NewAVP(remainingBalance, avp.Vbit, codec.Vendor3GPP, money(balance))}
	if action == checkBalance {
		var noCredit datatype.Enumerated
		if amount > balance || balance == 0 {
			noCredit = 1
		}
		return diam.Success, nil, append(shared, mandatory(avp.CheckBalanceResult, noCredit))
	}
	if action != priceEnquiry {
		s.record(request, Entry{Subscriber: subscriber, Action: []string{"debit", "refund"}[action],
			Amount: formatAmount(amount), Balance: formatAmount(balance)})
		own = grant(requested, asked, amount)
	}
	if action == directDebiting && s.FailAfterDebit {
		return failedAfterDebit()
	}
	return diam.Success, own, append(shared, mandatory(avp.CostInformation, money(amount)))
}

// grant answers in the kind of unit that was asked for.
func grant(requested []*diam.AVP, asked, amount int64) []*diam.AVP {
	if amount == asked {
		return []*diam.AVP{group(avp.GrantedServiceUnit, requested...)}
	}
	part := mandatory(avp.CCMoney, money(amount))
	if peer.FindAVP(requested, avp.CCServiceSpecificUnits) != nil {
		part = mandatory(avp.CCServiceSpecificUnits, datatype.Unsigned64(amount/cent))
	}
	return []*diam.AVP{group(avp.GrantedServiceUnit, part), group(avp.FinalUnitIndication, mandatory(avp.FinalUnitAction, datatype.Enumerated(0)))}
}

func rate(requested []*diam.AVP) (int64, bool) {
	if units, ok := value[datatype.Unsigned64](requested, avp.CCServiceSpecificUnits); ok {
		return millionths(new(big.Rat).Mul(new(big.Rat).SetUint64(uint64(units)), power(unitExponent)))
	}
	cash := members(requested, avp.CCMoney)
	if currency, given := value[datatype.Unsigned32](cash, avp.CurrencyCode); given && currency != currencyCode {
		return 0, false
	}
	digits, ok := value[datatype.Integer64](members(cash, avp.UnitValue), avp.ValueDigits)
	exponent, _ := value[datatype.Integer32](members(cash, avp.UnitValue), avp.Exponent)
	if !ok || exponent < -maxExponent || exponent > maxExponent {
		return 0, false
	}
	return millionths(new(big.Rat).Mul(big.NewRat(int64(digits), 1), power(int(exponent))))
}

func (s *server) record(request []*diam.AVP, entry Entry) {
	if s.Ledger == nil {
		return
	}
	session, _ := value[datatype.UTF8String](request, avp.SessionID)
	reference, _ := value[datatype.OctetString](request, avp.CCCorrelationID)
	entry.Version = ledgerVersion
	entry.SessionID = string(session)
	entry.Reference = cmp.Or(entry.Reference, string(reference))
	if err := json.NewEncoder(s.Ledger).Encode(entry); err != nil {
		s.Logger.Error("cannot write the ledger", "error", err)
	}
}

func money(amount int64) *diam.GroupedAVP {
	return &diam.GroupedAVP{AVP: []*diam.AVP{
		group(avp.UnitValue, mandatory(avp.ValueDigits, datatype.Integer64(amount)), mandatory(avp.Exponent, datatype.Integer32(-decimals))),
		mandatory(avp.CurrencyCode, datatype.Unsigned32(currencyCode)),
	}}
}
