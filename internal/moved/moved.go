// Package moved adds up what payments have taken from subscribers and given back.
package moved

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// Payment is a debit, a refund or a reservation's charge. The zero value is a request that has moved nothing.
type Payment struct {
	// Action is "debit", "refund", "topup" or "charge".
	Action     string
	Subscriber string
	// Amount is a decimal, or empty if the request names none. Unit is a currency or a kind of unit.
	Amount, Unit string
}

// IsRefund tells the payments that give from those that take.
func (p Payment) IsRefund() bool { return p.Action == "refund" || p.Action == "topup" }

// Value counts a payment that names no amount as 1.
func (p Payment) Value() *big.Rat {
	value, isNumber := new(big.Rat).SetString(p.Amount)
	if !isNumber {
		return big.NewRat(1, 1)
	}
	return value
}

func (p Payment) String() string {
	if p.Amount == "" {
		return p.Action
	}
	return fmt.Sprintf("%s of %s %s", p.Action, p.Amount, p.Unit)
}

// Account is whose balance a payment changes.
type Account struct{ Subscriber, Unit string }

// Account gives the payment's.
func (p Payment) Account() Account { return Account{p.Subscriber, p.Unit} }

// Standing leaves out the payments of each account whose debits and refunds cancel out.
func Standing(payments []Payment) []Payment {
	net := map[Account]*big.Rat{}
	for _, p := range payments {
		value := p.Value()
		if p.IsRefund() {
			value.Neg(value)
		}
		if earlier := net[p.Account()]; earlier != nil {
			value.Add(value, earlier)
		}
		net[p.Account()] = value
	}
	return slices.DeleteFunc(slices.Clone(payments), func(p Payment) bool { return p.Action == "" || net[p.Account()].Sign() == 0 })
}

// List names payments, with no subscriber.
func List(payments []Payment) string {
	const most = 5
	var names []string
	for _, p := range payments[:min(len(payments), most)] {
		names = append(names, p.String())
	}
	if len(payments) > most {
		names = append(names, fmt.Sprint(len(payments)-most, " more"))
	}
	return strings.Join(names, ", ")
}

// Request is one that may have moved money.
type Request interface{ Moved() Payment }

// Call has the requests of one run of a script. They are read only if someone asks, since most calls end well.
type Call struct {
	unread   []Request
	payments []Payment
}

// maxUnread keeps a script that sends in a loop from holding on to every answer.
const maxUnread = 64

// Note adds a request that has its outcome.
func (c *Call) Note(r Request) {
	c.unread = append(c.unread, r)
	if len(c.unread) == maxUnread {
		c.catchUp()
	}
}

func (c *Call) catchUp() {
	for _, r := range c.unread {
		if p := r.Moved(); p.Action != "" {
			c.payments = append(c.payments, p)
		}
	}
	c.unread = nil
}

// Standing lists the payments that the call has made and not undone.
func (c *Call) Standing() []Payment {
	c.catchUp()
	return Standing(c.payments)
}
