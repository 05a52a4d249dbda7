package creditlua

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

const (
	defaultLifetime = 15 * time.Minute
	maxLifetime     = 366 * 24 * time.Hour
)

// scriptMistake is an order that no caller's data could make right.
type scriptMistake struct{ error }

func asMistake(err error) error {
	if _, bad := errors.AsType[*badValue](err); bad || err == nil {
		return err
	}
	return scriptMistake{err}
}

func optionsOf(verb reservation.Verb) []string {
	names := []string{"reference", "avps", "service_avps", "timeout", "reservation"}
	switch verb {
	case reservation.Reserve:
		return append(slices.DeleteFunc(eventOptions(), func(name string) bool { return name == "refund_information" }), "lifetime", "quota")
	case reservation.Extend:
		return append(names, "amount", "currency", "units", "partial")
	case reservation.Charge:
		return append(names, "amount", "currency", "units", "final")
	}
	return names
}

func (b *booking) checkNames(table *lua.LTable) error {
	if b.Keeper == nil {
		return errors.New("only a handler can use a reservation")
	}
	return checkNames(table, optionsOf(b.verb))
}

// read sets the booking's options, and the record that they are about.
func (b *booking) read(table *lua.LTable) (err error) {
	if b.verb == reservation.Reserve {
		err = asMistake(b.readReserve(table))
	} else if err = b.find(table.RawGetString("reservation")); err == nil {
		err = asMistake(b.readChange(table))
	}
	if err != nil {
		return err
	}
	b.Own = b.order.Order
	b.Timeout = b.order.timeout
	for _, code := range []uint32{avp.SessionID, avp.UsedServiceUnit} {
		if peer.FindAVP(slices.Concat(b.Own.Extra, b.Own.ServiceExtra), code) != nil {
			return scriptMistake{fmt.Errorf("AVP %d is set by this module, and cannot be given as well", code)}
		}
	}
	return nil
}

func (b *booking) readReserve(table *lua.LTable) (err error) {
	lifetime := defaultLifetime
	if given := table.RawGetString("lifetime"); given != lua.LNil {
		seconds, _ := luaval.ToNumber(given)
		if !(seconds > 0 && seconds <= maxLifetime.Seconds()) {
			return errors.New("lifetime must be a number of seconds above 0, and at most a year")
		}
		lifetime = time.Duration(seconds * float64(time.Second))
	}
	b.order, err = b.module.readOptions(credit.Debit, table)
	if err != nil {
		return err
	}
	terms := reservation.TermsOf(&b.order.Order, b.order.maxDecimals, lifetime)
	terms.ServerQuota = b.order.serverQuota
	b.Record = reservation.New(b.Call.User, b.order.app.Name, b.order.app.Sender.NewSessionID(), terms)
	b.key = reservation.KeyOf(b.Record.ID)
	return nil
}

// find gives another user's reservation the same refusal as one that does not exist.
func (b *booking) find(id lua.LValue) error {
	if id == lua.LNil {
		return &badValue{"reservation", "reservation is missing"}
	}
	b.key = reservation.KeyOf(id.String())
	r, err := b.Load(b.key)
	if r == nil || r.User != b.Call.User {
		return cmp.Or[error](err, reservation.NotFound)
	}
	b.Record = r
	if b.Apps[r.App] == nil {
		return fmt.Errorf("the reservation belongs to the DiameterApp %s, which is not configured", r.App)
	}
	return nil
}

func (b *booking) readChange(table *lua.LTable) error {
	o, terms := &options{app: b.Apps[b.Record.App]}, &b.Record.Terms
	if err := o.readSettings(table); err != nil {
		return err
	}
	if err := b.module.readExtras(o, table); err != nil {
		return err
	}
	b.order = o
	o.Asked = new(terms.Quantity("0"))
	if b.verb == reservation.Release {
		return nil
	}
	if b.verb == reservation.Extend && terms.ServerQuota {
		return errors.New("the server decides how much this reservation holds, so it cannot be extended")
	}
	name, currency := "units", o.Asked.Currency
	if terms.Unit == credit.Money {
		name = "amount"
	}
	switch err := parseField(table, "currency", &currency, credit.ParseCurrency); {
	case err != nil:
		return err
	case terms.Unit == credit.Money && currency.Number != o.Asked.Currency.Number:
		return &badValue{"currency", "the reservation is in " + terms.Currency}
	case table.RawGetString(name) == lua.LNil:
		return &badValue{name, name + " is missing"}
	case table.RawGetString("amount") != lua.LNil && table.RawGetString("units") != lua.LNil:
		return errors.New("give an amount or units, not both")
	}
	return parseField(table, name, o.Asked, b.parseChange)
}

// parseChange lets only extend go downwards.
func (b *booking) parseChange(text string) (q credit.Quantity, err error) {
	terms, downwards := &b.Record.Terms, false
	if b.verb == reservation.Extend {
		text, downwards = strings.CutPrefix(strings.TrimSpace(text), "-")
	}
	if terms.Unit == credit.Money {
		q, err = credit.ParseAmount(text, terms.Quantity("0").Currency, terms.MaxDecimals)
	} else {
		q, err = credit.ParseUnits(text, terms.Unit)
	}
	if err == nil && downwards {
		q = q.Negated()
	}
	return q, err
}
