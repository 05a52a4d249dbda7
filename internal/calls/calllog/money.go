package calllog

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// Money is what a payment asks for.
type Money struct {
	Action Action `json:"action"`
	// Amount is empty if the request names none. Unit is a currency, or a kind of unit such as seconds.
	Amount string `json:"amount,omitempty"`
	Unit   string `json:"unit,omitempty"`
	// Subscriber and its type are those of the first Subscription-Id. Number is the CC-Request-Number.
	Subscriber     string `json:"subscriber,omitempty"`
	SubscriberType uint32 `json:"subscriber_type,omitzero"`
	Number         uint32 `json:"number,omitzero"`
	// RefundOf is the id of the payment that a refund names.
	RefundOf string `json:"refund_of,omitempty"`
	// SetAgainst is for a refund that names none, as in its row.
	SetAgainst string `json:"set_against,omitempty"`
	// Service is what a debit or a charge was for. OrderedBy and Reason are for an operator's refund. All are as in the row.
	Service   string `json:"service,omitempty"`
	OrderedBy string `json:"ordered_by,omitempty"`
	Reason    string `json:"reason,omitempty"`
}

// Action is the sort of a payment.
type Action string

// A Charge is a reservation's. A TopUp is sent as a refund is, and gives money that no payment took.
const (
	Debit  Action = "debit"
	Refund Action = "refund"
	TopUp  Action = "topup"
	Charge Action = "charge"
)

func (m Money) String() string {
	if m.Amount == "" {
		return string(m.Action)
	}
	return fmt.Sprintf("%s of %s %s", m.Action, m.Amount, m.Unit)
}

// Gives tells the payments that give from those that take.
func (m Money) Gives() bool { return m.Action == Refund || m.Action == TopUp }

// Value counts a payment that names no amount as 1.
func (m Money) Value() *big.Rat {
	value, isNumber := new(big.Rat).SetString(m.Amount)
	if !isNumber {
		return big.NewRat(1, 1)
	}
	return value
}

// Balance is whose money a payment changes, and in which unit.
type Balance struct{ Subscriber, Unit string }

// Balance gives the payment's.
func (m Money) Balance() Balance { return Balance{m.Subscriber, m.Unit} }

// MovedBy gives what a payment has moved if it got this verdict. That is the zero value for nothing.
func (m Money) MovedBy(v Verdict) Money {
	if m.Action == "" || !v.CarriedOut {
		return Money{}
	}
	m.Amount = cmp.Or(v.Granted, m.Amount)
	return m
}

// NotUndone leaves out the payments of each balance whose debits and refunds cancel out.
func NotUndone(payments []Money) []Money {
	net := map[Balance]*big.Rat{}
	for _, m := range payments {
		value := m.Value()
		if m.Gives() {
			value.Neg(value)
		}
		net[m.Balance()] = value.Add(value, cmp.Or(net[m.Balance()], new(big.Rat)))
	}
	return slices.DeleteFunc(slices.Clone(payments), func(m Money) bool { return net[m.Balance()].Sign() == 0 })
}

// ListPayments names payments, with no subscriber.
func ListPayments(payments []Money) string {
	const most = 5
	var names []string
	for _, m := range payments[:min(len(payments), most)] {
		names = append(names, m.String())
	}
	if len(payments) > most {
		names = append(names, fmt.Sprint(len(payments)-most, " more"))
	}
	return strings.Join(names, ", ")
}
