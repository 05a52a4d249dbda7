package diameter

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// announce has the request recorded before it leaves. The entry is nil for a call without a replay key.
func (x *exchange) announce(call *logic.Call) (journal.Entry, error) {
	if call.BeforeSend != nil {
		if err := call.BeforeSend(x.request.SessionID); err != nil {
			return nil, err
		}
	}
	if call.Journal == nil {
		return nil, nil
	}
	request := x.message()
	entry, err := call.Journal.Sending(journal.Request{App: x.route.options.Name, SessionID: x.request.SessionID, Message: wire(request)})
	if errors.Is(err, journal.ErrStop) {
		compat.Exit(err)
	}
	if err == nil {
		x.request.Late = func(answer *codec.Message, outcome peer.Outcome) {
			if outcome == peer.NotCarriedOut {
				code, _ := answer.ResultCode()
				entry.Late(journal.Answer{ResultCode: code})
			} else if judged, certain := judge(request, answer); certain && outcome == peer.Answered {
				entry.Late(judged)
			}
		}
	}
	return entry, err
}

func (x *exchange) report(entry journal.Entry) {
	switch x.outcome {
	case peer.NotCarriedOut:
		entry.NotCarriedOut()
	case peer.Answered:
		entry.Answered(func() journal.Answer {
			judged, _ := judge(x.message(), x.answer)
			return judged
		})
	case peer.Unknown:
		entry.Unknown(x.trouble().Error(), wire(x.sent))
	}
}

// judge says what an answer means. certain is false if only its result code could be gone by, although more was needed.
func judge(request, answer *codec.Message) (judged journal.Answer, certain bool) {
	judged.Message = wire(answer)
	judged.ResultCode, _ = answer.ResultCode()
	judged.CarriedOut = judged.ResultCode/1000 == 2
	order := orderOf(request)
	if !order.Moves() {
		return judged, true
	}
	result, err := order.Read(answer)
	if err != nil {
		return judged, false
	}
	judged.ResultCode, judged.CarriedOut = result.Code, !result.Granted.IsZero()
	if judged.CarriedOut && result.Granted.Compare(*order.Asked) != 0 {
		judged.Granted = result.Granted.Decimal()
	}
	return judged, true
}

func orderOf(request *codec.Message) *credit.Order {
	if request.Header.CommandCode != diam.CreditControl {
		return nil
	}
	return credit.OrderOf(request.AVPs)
}

// message is the request before a link has addressed it.
func (x *exchange) message() *codec.Message {
	r := x.request
	m := &codec.Message{Header: diam.Header{CommandFlags: diam.RequestFlag, CommandCode: r.Command, ApplicationID: r.Application}}
	if r.Proxiable {
		m.Header.CommandFlags |= diam.ProxiableFlag
	}
	m.AVPs = serialize(append(sessionAVP(r.SessionID), r.AVPs...))
	return m
}

func sessionAVP(id string) []*diam.AVP {
	if id == "" {
		return nil
	}
	return []*diam.AVP{diam.NewAVP(avp.SessionID, avp.Mbit, 0, datatype.UTF8String(id))}
}

// wire gives nil for nil.
func wire(m *codec.Message) []byte {
	if m == nil {
		return nil
	}
	header := m.Header
	header.Version, header.MessageLength = 1, uint32(diam.HeaderLength+len(m.AVPs))
	return append(header.Serialize(), m.AVPs...)
}

// unwire gives an empty message for bytes that are none.
func unwire(stored []byte) *codec.Message {
	header, err := diam.DecodeHeader(stored)
	if err != nil {
		return &codec.Message{}
	}
	return &codec.Message{Header: *header, AVPs: stored[diam.HeaderLength:]}
}

// Describe puts a stored message into an operator's words, and shows it as a tree.
func (r *Route) Describe(stored []byte) (d journal.Description, tree string) {
	m := unwire(stored)
	if len(m.AVPs) == 0 {
		return d, ""
	}
	d.Action = r.Dictionary().Title(m)
	d.Subscriber = string(m.AVPs.Find(avp.SubscriptionID).Find(avp.SubscriptionIDData))
	if order := orderOf(m); order != nil {
		if d.Action = order.Action.String(); order.Asked != nil {
			d.Amount, d.Currency = order.Asked.Decimal(), order.Currency.Code
		}
	}
	return d, r.Dictionary().Format(m)
}

// Part checks an operator's word that a stored request was granted only so much. It returns "" if that is all of it.
func (r *Route) Part(stored []byte, granted string) (string, error) {
	order := orderOf(unwire(stored))
	if !order.Moves() {
		return "", errors.New("granted needs a debit or refund that names an amount or units")
	}
	part, err := order.ParseGrant(granted)
	switch {
	case err != nil:
		return "", fmt.Errorf("granted: %w", err)
	case part.Compare(*order.Asked) > 0:
		return "", fmt.Errorf("granted is more than the %s that was asked for", order.Asked)
	case part.Compare(*order.Asked) == 0:
		return "", nil
	}
	return part.Decimal(), nil
}

func (x *exchange) addTo(trail *journal.Trail) {
	var result *uint32
	if x.answer != nil {
		if code, ok := x.answer.ResultCode(); ok {
			result = &code
		}
	}
	trail.SessionIDs, trail.ResultCodes = append(trail.SessionIDs, x.request.SessionID), append(trail.ResultCodes, result)
}
