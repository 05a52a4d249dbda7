package ocs

import (
	"encoding/json"
	"math/big"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

const (
	eventRequest = 4
	// The simulator keeps euros, and prices a service-specific unit at one cent.
	currencyCode = 978
	unitExponent = -2

	remainingBalance = 2021 // 3GPP TS 32.299
	ledgerVersion    = 1
)

// Entry is a line of the ledger.
type Entry struct {
	Version    int    `json:"version"`
	SessionID  string `json:"session_id"`
	Reference  string `json:"reference"` // the CC-Correlation-Id
	Subscriber string `json:"subscriber"`
	Action     string `json:"action"` // "debit" or "refund"
	Amount     string `json:"amount"`
	Balance    string `json:"balance"`
}

func (s *server) creditControl(c diam.Conn, request *diam.Message) {
	result, avps := s.decide(request.AVP)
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
	s.send(c, answer)
}

// decide treats every request as a one-time event. It has no duplicate detection, so a request sent twice shows in the ledger.
func (s *server) decide(request []*diam.AVP) (uint32, []*diam.AVP) {
	for _, code := range []uint32{avp.SessionID, avp.ServiceContextID, avp.CCRequestType, avp.CCRequestNumber, avp.SubscriptionID} {
		if peer.FindAVP(request, code) == nil {
			return diam.MissingAVP, []*diam.AVP{group(avp.FailedAVP, mandatory(code, datatype.OctetString("")))}
		}
	}
	action, hasAction := value[datatype.Enumerated](request, avp.RequestedAction)
	if kind, _ := value[datatype.Enumerated](request, avp.CCRequestType); kind != eventRequest && !hasAction || action < 0 || action > priceEnquiry {
		return diam.UnableToComply, []*diam.AVP{errorMessage("the simulator serves only the Requested-Actions of RFC 4006")}
	}
	requested := members(request, avp.RequestedServiceUnit)
	amount, rated := rate(requested)
	if !rated && (action != checkBalance || requested != nil) {
		return ratingFailed, []*diam.AVP{errorMessage("ask for service-specific units, or for euros with at most six decimals")}
	}
	subscriber, _ := value[datatype.UTF8String](members(request, avp.SubscriptionID), avp.SubscriptionIDData)
	balance, refusal := s.Accounts.apply(string(subscriber), int32(action), amount)
	if refusal != 0 {
		return refusal, nil
	}
	avps := []*diam.AVP{diam.NewAVP(remainingBalance, avp.Vbit, codec.Vendor3GPP, money(balance))}
	switch action {
	case checkBalance:
		var noCredit datatype.Enumerated
		if amount > balance || balance == 0 {
			noCredit = 1
		}
		return diam.Success, append(avps, mandatory(avp.CheckBalanceResult, noCredit))
	case priceEnquiry:
		return diam.Success, append(avps, mandatory(avp.CostInformation, money(amount)))
	}
	s.record(request, Entry{Subscriber: string(subscriber), Action: []string{"debit", "refund"}[action],
		Amount: formatAmount(amount), Balance: formatAmount(balance)})
	return diam.Success, append(avps, group(avp.GrantedServiceUnit, requested...), mandatory(avp.CostInformation, money(amount)))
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
	entry.Version, entry.SessionID, entry.Reference = ledgerVersion, string(session), string(reference)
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
