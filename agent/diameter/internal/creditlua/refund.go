package creditlua

import (
	"errors"
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic"
)

// unavailable is the reason for a request that could not be sent just now.
const unavailable = "unavailable"

var errNoSuchPayment = &calls.Refusal{Reason: "unknown_payment", Message: "there is no such debit or charge that can be refunded"}

func refundOptions() []string {
	return []string{
		"payment", "amount", "units", "max_decimals", "currency", "reference", "service_context", "service_identifier",
		"rating_group", "mscc", "avps", "service_avps", "timeout",
	}
}

// refundPayment is credit.refund for an order that names a payment.
func (m *Module) refundPayment(call *logic.Call, given *lua.LTable, to purpose) (*options, *event, error) {
	if err := checkNames(given, refundOptions()); err != nil {
		return nil, nil, fmt.Errorf("with a payment: %w", err)
	}
	id, isText := given.RawGetString("payment").(lua.LString)
	if !isText || id == "" {
		return nil, nil, errNoSuchPayment
	}
	var o *options
	e, err := m.withWhatIsLeft(call, string(id), func(payment *refundable) (_ *event, err error) {
		if payment.IsInDoubt {
			call.Log.Hinder()
			return nil, calls.PaymentInDoubt()
		}
		o, err = m.readRefund(given, payment)
		if err != nil {
			return nil, err
		}
		to.refundOf = string(id)
		return m.sendRefund(call, o, &o.Order, to)
	})
	return o, e, err
}

// outrun is the log's refusal of a refund that was covered when its payment was looked at.
type outrun struct{ error }

func (o *outrun) Unwrap() error { return o.error }

func (m *Module) sendRefund(call *logic.Call, o *options, order *credit.Order, to purpose) (*event, error) {
	e, err := m.send(call, o, order, to)
	if errors.As(err, new(*calls.Refusal)) {
		return nil, &outrun{err}
	}
	return e, err
}

// withWhatIsLeft looks at a payment and sends, and does so again whenever another refund came first.
func (m *Module) withWhatIsLeft(call *logic.Call, id string, send func(*refundable) (*event, error)) (*event, error) {
	for leftBefore := ""; ; {
		forget := call.Log.MarkReads()
		payment, err := m.refundableOf(call, id)
		if errors.Is(err, calls.ErrStop) {
			return nil, err
		}
		if err != nil {
			return nil, &calls.Refusal{Reason: unavailable, Message: call.Failure("store: unavailable", err.Error())}
		}
		e, err := send(&payment)
		if !errors.As(err, new(*outrun)) || payment.Left == leftBefore || time.Now().After(call.Deadline) {
			return e, err
		}
		leftBefore = payment.Left
		forget()
	}
}

func (m *Module) readRefund(given *lua.LTable, payment *refundable) (*options, error) {
	left, exists := credit.QuantityIn(payment.Left, payment.Currency)
	o := &options{Order: credit.Order{Action: credit.Refund, Context: defaultServiceContext, Currency: left.Currency}}
	if !exists || !o.SetSubscriber(payment.SubscriberType, payment.Subscriber) {
		return nil, errNoSuchPayment
	}
	o.app = m.Keeper.Apps[payment.App]
	o.RefundInformation = string(payment.RefundInformation)
	if o.app == nil {
		return nil, &calls.Refusal{Reason: unavailable, Message: "the payment belongs to the DiameterApp " + payment.App + ", which is not configured"}
	}
	if err := o.readSettings(given); err != nil {
		return nil, err
	}
	if err := m.readExtras(o, given); err != nil {
		return nil, err
	}
	o.Asked = new(left)
	if err := o.readPart(given); err != nil {
		return nil, err
	}
	if left.IsZero() || o.Asked.Compare(left) > 0 {
		return o, &calls.Refusal{Reason: calls.Exceeds, Message: fmt.Sprintf("only %s of the payment is left to refund", left)}
	}
	return o, nil
}

// readPart replaces Asked by the order's own amount, if it has one.
func (o *options) readPart(given *lua.LTable) error {
	currency := o.Currency
	if err := parseField(given, "currency", &currency, credit.ParseCurrency); err != nil {
		return err
	}
	unit := o.Asked.Unit
	name := "units"
	other := "amount"
	if unit == credit.Money {
		name, other = other, name
	}
	switch {
	case unit == credit.Money && currency.Number != o.Currency.Number:
		return &badValue{"currency", "the payment is in " + o.Currency.Code}
	case given.RawGetString(other) != lua.LNil:
		return &badValue{other, "give " + name + " for this payment"}
	}
	return parseField(given, name, o.Asked, func(text string) (credit.Quantity, error) {
		if unit == credit.Money {
			return credit.ParseAmount(text, currency, o.maxDecimals)
		}
		return credit.ParseUnits(text, unit)
	})
}
