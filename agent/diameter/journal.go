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

// announce has the request recorded before it leaves, if the call has a journal.
func (x *exchange) announce(call *logic.Call) (err error) {
	if call.BeforeSend != nil {
		err = call.BeforeSend(x.request.SessionID)
	}
	if err != nil || call.Journal == nil {
		return err
	}
	x.announced = x.message()
	entry, err := call.Journal.Sending(journal.Request{
		App: x.route.options.Name, SessionID: x.request.SessionID, Message: wire(x.announced), Note: x.note, MovesMoney: movesMoney(x.announced),
	})
	if errors.Is(err, journal.ErrStop) {
		compat.Exit(err)
	}
	if x.entry = entry; err == nil {
		x.request.Late = lateAnswers(entry, x.announced, x.note != nil)
	}
	return err
}

// lateAnswers holds on to no more than it needs, since a link keeps it for minutes.
func lateAnswers(entry journal.Entry, request *codec.Message, ofReservation bool) func(*codec.Message, peer.Outcome) {
	return func(answer *codec.Message, outcome peer.Outcome) {
		if outcome == peer.NotCarriedOut {
			code, _ := answer.ResultCode()
			entry.Late(journal.Answer{ResultCode: code})
		} else if judged, certain := judge(request, answer, ofReservation); certain && outcome == peer.Answered {
			entry.Late(judged)
		}
	}
}

func (x *exchange) report() {
	switch x.outcome {
	case peer.NotCarriedOut:
		x.entry.NotCarriedOut()
	case peer.Answered:
		x.entry.Answered(x.verdict)
	case peer.Unknown:
		x.entry.Unknown(x.trouble().Error(), wire(x.sent))
	}
}

// verdict is for an exchange whose outcome is known.
func (x *exchange) verdict() (judged journal.Answer) {
	if x.outcome == peer.Answered {
		judged, _ = judge(x.announced, x.answer, x.note != nil)
	}
	return judged
}

// judge says what an answer means. certain is false if only its result code could be gone by, although more was needed.
func judge(request, answer *codec.Message, ofReservation bool) (judged journal.Answer, certain bool) {
	judged.Message = wire(answer)
	judged.ResultCode, _ = answer.ResultCode()
	judged.CarriedOut = judged.ResultCode/1000 == 2
	if ofReservation {
		standing, err := credit.InterrogationOf(request.AVPs).Read(answer)
		judged.ResultCode, judged.CarriedOut = standing.Code, standing.Deducted || standing.Status == credit.Granted
		return judged, err == nil
	}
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

// movesMoney is true of a debit, a refund, and a session's report of what was used.
func movesMoney(request *codec.Message) bool {
	if request.Header.CommandCode != diam.CreditControl {
		return false
	}
	if action, ok := request.AVPs.Uint32(avp.RequestedAction); ok {
		return credit.Action(action).Moves()
	}
	step := credit.InterrogationOf(request.AVPs)
	return step != nil && step.Charges()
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
	var q *credit.Quantity
	if order := orderOf(m); order != nil {
		d.Action, q = order.Action.String(), order.Asked
	} else if step := credit.InterrogationOf(m.AVPs); step != nil {
		d.Action, q = step.Describe()
	}
	if q != nil {
		d.Amount, d.Currency = q.Decimal(), q.Currency.Code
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
