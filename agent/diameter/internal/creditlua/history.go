package creditlua

import (
	"encoding/json"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
)

// recall reads the history, or gives a call that resumes what its first run read. An error that wraps calls.ErrStop must end the call.
func recall[T []store.Payment | refundable](call *logic.Call, name string, read func() (T, error)) (value T, err error) {
	log := call.Log
	name = log.NameOf([]byte(name))
	if logged, found := log.LookUp(name); found {
		return value, json.Unmarshal(logged, &value)
	}
	// The call's own payments may not have their results in the history yet.
	err = log.Flush()
	if err == nil {
		value, err = read()
	}
	if err != nil {
		log.Hinder()
		return value, err
	}
	encoded, _ := json.Marshal(value) // every field can be encoded
	log.Note(name, encoded)
	return value, nil
}

// refundable is what can still be given back of a payment. It is empty for one that no refund may name.
type refundable struct {
	App, Subscriber, Currency string
	SubscriberType            uint32
	RefundInformation         []byte
	Left                      string
	IsInDoubt                 bool `json:",omitempty"`
}

// refundableOf only tells the script what to ask for. The bound is checked when the refund is logged.
func (m *Module) refundableOf(call *logic.Call, id string) (refundable, error) {
	return recall(call, "refundable "+id, func() (r refundable, _ error) {
		found, err := m.Keeper.Store.Payments(store.PaymentFilter{ID: id, User: &call.User, Limit: 1})
		if err != nil || len(found) == 0 || !found[0].IsTaking() || found[0].Subscriber == "" {
			return r, err
		}
		p := &found[0]
		if _, isKnown := credit.QuantityIn(p.Moved, p.Currency); !isKnown || p.State != store.PaymentDone {
			return refundable{IsInDoubt: p.State == store.PaymentUnknown}, nil
		}
		left, err := m.Keeper.Replay.Calls().LeftOf(p)
		return refundable{p.App, p.Subscriber, p.Currency, p.SubscriberType, p.RefundInformation, left, false}, err
	})
}
