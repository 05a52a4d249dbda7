package creditlua

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic/vm"
)

const (
	// maxRows is far more payments than one call makes.
	maxRows     = 1000
	defaultRows = 100
)

// payments is credit.payments. It gives the rows, and the value of "after" for the next page if there is one.
func (m *Module) payments(L *lua.LState) int {
	call, given := logic.Current(L), L.CheckTable(1)
	filter, err := readFilter(given)
	if err != nil {
		exchange.Fail(L, call, exchange.Invalid(err))
	}
	filter.User = &call.User
	rows, err := m.findPayments(call, filter, given)
	if err != nil {
		failToRead(L, call, err)
	}

	next := lua.LNil
	if len(rows) > filter.Limit {
		rows = rows[:filter.Limit]
		next = lua.LString(rows[len(rows)-1].ID)
	}
	list := luaval.NewTable(len(rows), 0)
	for i := range rows {
		luaval.Append(list, paymentTable(&rows[i]))
	}
	if filter.ID != "" && len(rows) == 1 {
		m.addLeft(L, call, luaval.At(list, 1).(*lua.LTable), filter.ID)
	}
	return luaval.Push(L, list, next)
}

// findPayments gives one row beyond the limit, if there is one.
func (m *Module) findPayments(call *logic.Call, filter store.PaymentFilter, given *lua.LTable) ([]store.Payment, error) {
	filter.Limit++
	if filter == (store.PaymentFilter{User: filter.User, Operation: filter.Operation, Key: filter.Key, OldestFirst: true, Limit: maxRows + 1}) && filter.Key != "" {
		// The log has one key's rows newest first, under this name.
		filter.OldestFirst = false
		rows, err := recall(call, fmt.Sprintf("payments %q %q", filter.Operation, filter.Key), func() ([]store.Payment, error) { return m.Keeper.Store.Payments(filter) })
		slices.Reverse(rows)
		return rows, err
	}
	name, _ := logic.Freeze(given) // it has been read as a few short values
	return recall(call, "payments "+string(name), func() ([]store.Payment, error) { return m.Keeper.Store.Search(filter) })
}

func (m *Module) addLeft(L *lua.LState, call *logic.Call, row *lua.LTable, id string) {
	payment, err := m.refundableOf(call, id)
	if err != nil {
		failToRead(L, call, err)
	}
	row.RawSetString("left", textOrNil(payment.Left))
}

func readFilter(given *lua.LTable) (filter store.PaymentFilter, err error) {
	var state, order, after string
	texts := map[string]*string{
		"id": &filter.ID, "operation": &filter.Operation, "key": &filter.Key, "subscriber": &filter.Subscriber, "action": &filter.Action,
		"refund_of": &filter.RefundOf, "session_id": &filter.SessionID, "state": &state, "order": &order, "after": &after,
	}
	if err := checkNames(given, append(slices.Sorted(maps.Keys(texts)), "from", "to", "limit")); err != nil {
		return filter, err
	}
	// A filter that is left out by mistake would select everything.
	for name, into := range texts {
		if value := given.RawGetString(name); value != lua.LNil {
			if *into, err = readText(name, value); err != nil || *into == "" {
				return filter, fmt.Errorf("%s must be a string that is not empty", name)
			}
		}
	}
	filter.Subscriber = strings.TrimPrefix(strings.TrimPrefix(filter.Subscriber, "tel:"), "+")
	filter.State = store.PaymentState(state)
	filter.OldestFirst = order != "newest"
	if filter.OldestFirst {
		filter.After = after
	} else {
		filter.Before = after
	}
	switch isNarrow := filter.ID+filter.Key+filter.RefundOf+filter.SessionID+filter.Subscriber != ""; {
	case order != "" && order != "newest" && order != "oldest":
		return filter, errors.New(`order must be "oldest" or "newest"`)
	case state != "" && !slices.Contains(store.PaymentStates(), filter.State):
		return filter, fmt.Errorf("state must be one of %v", store.PaymentStates())
	case !isNarrow && given.RawGetString("limit") == lua.LNil:
		return filter, errors.New("give an id, a key or a subscriber, or else a limit for a list of all payments")
	}
	return filter, readBounds(given, &filter)
}

func readBounds(given *lua.LTable, filter *store.PaymentFilter) error {
	for name, into := range map[string]*time.Time{"from": &filter.From, "to": &filter.To} {
		if value := given.RawGetString(name); value != lua.LNil {
			seconds, isNumber := value.(lua.LNumber)
			if !isNumber || !(math.Abs(float64(seconds)) < 1e11) {
				return fmt.Errorf("%s must be a time in seconds, as os.time gives it", name)
			}
			*into = time.UnixMilli(int64(seconds * 1000))
		}
	}
	filter.Limit = defaultRows
	if filter.Key != "" {
		filter.Limit = maxRows
	}
	if value := given.RawGetString("limit"); value != lua.LNil {
		limit, err := field.Uint32("limit", value)
		if err != nil || limit < 1 || limit > maxRows {
			return fmt.Errorf("limit must be from 1 to %d", maxRows)
		}
		filter.Limit = int(limit)
	}
	return nil
}

func paymentTable(p *store.Payment) *lua.LTable {
	table := luaval.NewTable(0, 14)
	for _, field := range [][2]string{
		{"id", p.ID}, {"action", p.Action}, {"subscriber", p.Subscriber}, {"requested", p.Requested}, {"moved", p.Moved}, {"currency", p.Currency},
		{"session_id", p.SessionID}, {"state", string(p.State)}, {"refund_of", p.RefundOf}, {"operation", p.Operation}, {"key", p.Key},
	} {
		table.RawSetString(field[0], textOrNil(field[1]))
	}
	table.RawSetString("time", lua.LNumber(p.Time.Unix()))
	if p.ResultCode != 0 {
		table.RawSetString("result_code", lua.LNumber(p.ResultCode))
	}
	return table
}

func failToRead(L *lua.LState, call *logic.Call, err error) {
	if errors.Is(err, calls.ErrStop) {
		vm.Exit(err)
	}
	call.Fail(L, "store: unavailable", err.Error())
}
