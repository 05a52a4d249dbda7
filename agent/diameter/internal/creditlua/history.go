package creditlua

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// maxRows is far more payments than one call makes.
const maxRows = 1000

// recall reads the history, or gives a call that resumes what its first run read. It may end the call.
func recall[T []store.Payment | refundable](call *logic.Call, name string, read func() (T, error)) (value T, err error) {
	log := call.Log
	name = log.NameOf([]byte(name))
	if logged, found := log.LookUp(name); found {
		return value, json.Unmarshal(logged, &value)
	}
	// The call's own payments may not have their results in the history yet.
	err = log.Flush()
	if errors.Is(err, calls.ErrStop) {
		vm.Exit(err)
	}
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

// payments is credit.payments.
func (m *Module) payments(L *lua.LState) int {
	call, given := logic.Current(L), L.CheckTable(1)
	filter, err := m.readQuery(call, given)
	if err != nil {
		exchange.Fail(L, call, exchange.Invalid(err))
	}
	rows, err := recall(call, fmt.Sprintf("payments %q %q", filter.Operation, filter.Key), func() ([]store.Payment, error) { return m.Keeper.Store.Payments(filter) })
	if err != nil {
		call.Fail(L, "store: unavailable", err.Error())
	}
	list := luaval.NewTable(len(rows), 0)
	for _, row := range slices.Backward(rows) {
		luaval.Append(list, paymentTable(&row))
	}
	L.Push(list)
	return 1
}

func (m *Module) readQuery(call *logic.Call, given *lua.LTable) (filter store.PaymentFilter, err error) {
	if err := checkNames(given, []string{"operation", "key"}); err != nil {
		return filter, err
	}
	filter = store.PaymentFilter{User: &call.User, Limit: maxRows}
	filter.Operation, _ = readText("operation", given.RawGetString("operation"))
	filter.Key, _ = readText("key", given.RawGetString("key"))
	if filter.Operation == "" || filter.Key == "" {
		return filter, errors.New("give an operation and a key, as strings")
	}
	return filter, nil
}

func paymentTable(p *store.Payment) *lua.LTable {
	table := luaval.NewTable(0, 14)
	for _, field := range [][2]string{
		{"id", p.ID}, {"action", p.Action}, {"subscriber", p.Subscriber}, {"requested", p.Requested}, {"moved", p.Moved}, {"currency", p.Currency},
		{"session_id", p.SessionID}, {"state", string(p.State)}, {"refund_of", p.RefundOf},
	} {
		table.RawSetString(field[0], textOrNil(field[1]))
	}
	table.RawSetString("time", lua.LNumber(p.Time.Unix()))
	if p.ResultCode != 0 {
		table.RawSetString("result_code", lua.LNumber(p.ResultCode))
	}
	return table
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
