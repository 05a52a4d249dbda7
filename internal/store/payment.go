package store

import (
	"context"
	"strconv"
	"strings"
	"time"
)

// Payment is a row of the payment history: one debit, refund or reservation's charge. The JSON names are its columns.
type Payment struct {
	// ID starts with the time, so ids sort as times do.
	ID        string    `json:"id"`
	Time      time.Time `json:"time"`
	User      string    `json:"user"`
	Operation string    `json:"operation"`
	Key       string    `json:"key"`
	RequestID string    `json:"request_id"`
	// Action is debit, refund, topup or charge.
	Action     string `json:"action"`
	Subscriber string `json:"subscriber"`
	// Requested and Moved are exact decimals. Requested is empty if the request named no amount, and Moved while that is unknown.
	Requested string `json:"requested"`
	Moved     string `json:"moved"`
	// Currency may also be a unit, such as seconds.
	Currency      string       `json:"currency"`
	SessionID     string       `json:"session_id"`
	RequestNumber uint32       `json:"request_number"`
	ResultCode    uint32       `json:"result_code,omitempty"`
	State         PaymentState `json:"state"`
	// Reply is what the call has stored for its caller: "result", "fault" or nothing.
	Reply     string `json:"reply"`
	RefundOf  string `json:"refund_of"`
	SettledBy string `json:"settled_by"`
	Note      string `json:"note"`
	ErasedBy  string `json:"erased_by"`
	// App is the DiameterApp. Outcome is the payment's id on the operator's list, while it is there.
	App     string `json:"app"`
	Outcome string `json:"outcome"`
	// Peer is the node that it was sent to, and Server the one that answered it. Either is empty if that is not known.
	Peer   string `json:"peer"`
	Server string `json:"server"`
	// OrderedBy is the operator who has made a refund, and Reason says why.
	OrderedBy string `json:"ordered_by"`
	Reason    string `json:"reason"`
	// Service is what a debit or a charge was for, as the Diameter agent spells that.
	Service string `json:"service"`
	// Kept is the part of a reversed payment that the reversal left, since refunds had given it back. It is empty for none.
	Kept string `json:"kept"`

	// Corrections says what stood before each settlement or late answer, as "UNIX_MILLISECONDS=AMOUNT ". A write adds its own to those of the row.
	Corrections string `json:"-"`
	// Billed is the BillingMark that the stream of payments has, and BilledIn the number of that file. Only MarkBilled writes them.
	Billed   string `json:"-"`
	BilledIn int64  `json:"-"`

	// The rest is what a refund needs. SetAgainst says which payments a refund that names none has used up, as "ID=AMOUNT ID=AMOUNT".
	SubscriberType    uint32 `json:"-"`
	RefundInformation []byte `json:"-"`
	SetAgainst        string `json:"-"`
}

// IsTaking tells debits and charges from the payments that give money to a subscriber.
func (p *Payment) IsTaking() bool { return p.Action == "debit" || p.Action == "charge" }

// PaymentState says what a payment did.
type PaymentState string

// The states.
const (
	PaymentDone          PaymentState = "done"
	PaymentRefused       PaymentState = "refused"
	PaymentNotCarriedOut PaymentState = "not_carried_out"
	PaymentUnknown       PaymentState = "unknown"
	PaymentReversed      PaymentState = "reversed"
)

// PaymentStates lists them.
func PaymentStates() []PaymentState {
	return []PaymentState{PaymentDone, PaymentRefused, PaymentNotCarriedOut, PaymentUnknown, PaymentReversed}
}

// MayHaveMoved is false only if it is certain that the payment never moved money.
func (s PaymentState) MayHaveMoved() bool { return s != PaymentRefused && s != PaymentNotCarriedOut }

// CallName is how the history names the call that made a payment.
type CallName struct{ User, Operation, Key string }

// Call gives the payment's.
func (p *Payment) Call() CallName { return CallName{p.User, p.Operation, p.Key} }

// timeDigits is room for Unix milliseconds in base 36, until the year 5188.
const timeDigits = 9

// PaymentID makes an id. It has only digits and small letters, which every collation sorts alike.
func PaymentID(at time.Time, unique string) string {
	digits := strconv.FormatInt(max(0, at.UnixMilli()), 36)
	return strings.Repeat("0", max(0, timeDigits-len(digits))) + digits + unique
}

// PaymentFilter selects rows. An empty field selects all.
type PaymentFilter struct {
	ID, Subscriber, Operation, Key, SessionID, RefundOf, App, Action string
	// User may be "", for the calls that have none.
	User  *string
	State PaymentState
	// From is the first time that is selected, and To the first that is not.
	From, To time.Time
	// Before is the id of the last row of the page before. After is the same where the oldest come first.
	Before, After string
	OldestFirst   bool
	// Unbilled selects the rows of which IsUnbilled holds.
	Unbilled bool
	Limit    int
}

// Bounds gives the ids from which, and before which, rows are selected.
func (f *PaymentFilter) Bounds() (from, before string) {
	from = PaymentID(f.From, "")
	before = strings.Repeat("z", timeDigits)
	if !f.To.IsZero() {
		before = PaymentID(f.To, "")
	}
	if f.Before != "" {
		before = min(before, f.Before)
	}
	if f.After != "" {
		from = max(from, f.After+"0") // the least id that is greater
	}
	return from, before
}

// History is the part of a Backend that keeps payments. They are written with a Change.
type History interface {
	// Payments lists rows, newest first unless the filter says otherwise.
	Payments(ctx context.Context, filter PaymentFilter) ([]Payment, error)
	// GroupPayments gives the rows that Payments would, oldest first, in groups.
	GroupPayments(ctx context.Context, filter PaymentFilter) ([]PaymentGroup, error)
	// CountPayments counts the rows of a span of time by state.
	CountPayments(ctx context.Context, from, to time.Time) (map[PaymentState]int, error)
	// Erase blanks a subscriber in the rows that are not on the operator's list, and says how many those were.
	// While a payment that took money stays listed, so do the subscriber's refunds, or it could be refunded again.
	// It is not atomic: it takes turns with the calls. After an error it can be run again.
	Erase(ctx context.Context, subscriber, by string) (int, error)
	// SweepPayments removes a few rows from before a time, and reports whether there may be more. Rows that are on the list stay.
	// So do the unbilled ones from billedFrom on, unless that is nil.
	SweepPayments(ctx context.Context, before time.Time, billedFrom *time.Time) (more bool, err error)
}

// queryTimeout bounds a look at the history, which may have to pass over many rows.
const queryTimeout = 30 * time.Second

// Payments is History.Payments.
func (s *Store) Payments(filter PaymentFilter) (rows []Payment, err error) {
	err = s.query(func(ctx context.Context) error {
		rows, err = s.backend.Payments(ctx, filter)
		return err
	})
	return rows, err
}

// CountPayments is History.CountPayments.
func (s *Store) CountPayments(from, to time.Time) (counts map[PaymentState]int, err error) {
	err = s.query(func(ctx context.Context) error {
		counts, err = s.backend.CountPayments(ctx, from, to)
		return err
	})
	return counts, err
}

// EraseTimeout is room for tens of millions of rows.
const EraseTimeout = 30 * time.Minute

// Erase is History.Erase.
func (s *Store) Erase(subscriber, by string) (count int, err error) {
	err = s.within(EraseTimeout, &s.metrics.list, func(ctx context.Context) error {
		count, err = s.backend.Erase(ctx, subscriber, by)
		return err
	})
	return count, err
}

func (s *Store) query(work func(context.Context) error) error {
	return s.within(queryTimeout, &s.metrics.list, work)
}

// MaxKeyBytes keeps a key within what an index of PostgreSQL takes.
const MaxKeyBytes = 1024
