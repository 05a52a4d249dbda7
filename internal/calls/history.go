package calls

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// The payment history has no rules of its own. Each row is derived from a step, whenever that step's record is written.

// PaymentID is the id of a step's row.
func PaymentID(s *calllog.Step) string {
	unique := s.ID
	if unique == calllog.ReportID {
		unique = fmt.Sprintf("%.5x", sha256.Sum256(s.Message))
	}
	return store.PaymentID(cmp.Or(s.SentAt, s.Due), unique)
}

// paymentsChanged gives the rows that differ between a slot's record and the next.
func (b *Records) paymentsChanged(at *slot, next *calllog.Record) (rows []store.Payment) {
	steps := next.All()
	for i := range next.Left {
		steps = append(steps, &next.Left[i])
	}
	for _, s := range steps {
		row, isPayment := b.paymentOf(at.key, next, s)
		if !isPayment {
			continue
		}
		earlier := at.record.Step(s.ID)
		if earlier != nil && stateOf(earlier) == row.State && b.isRowOf(row, at, earlier) {
			continue
		}
		if earlier != nil && s.Status != calllog.Answered && s.Status != calllog.Declined {
			if before, _ := b.paymentOf(at.key, at.record, earlier); before.Stands() != row.Stands() {
				row.NoteCorrection(b.now(), before.Stands())
			}
		}
		rows = append(rows, row)
	}
	// In one order, so that two replicas cannot deadlock on them.
	slices.SortFunc(rows, func(a, b store.Payment) int { return strings.Compare(a.ID, b.ID) })
	return rows
}

func (b *Records) isRowOf(row store.Payment, at *slot, s *calllog.Step) bool {
	stored, isPayment := b.paymentOf(at.key, at.record, s)
	return isPayment && reflect.DeepEqual(stored, row)
}

// moneyOf reads the request of a settled step that is stored in version 1, which keeps no amount.
func (b *Records) moneyOf(s *calllog.Step) calllog.Money {
	if s.Kind == calllog.Request && s.Settlement != nil && b.MoneyOf != nil {
		return b.MoneyOf(s.Message)
	}
	return s.Money
}

func (b *Records) paymentOf(key store.Key, r *calllog.Record, s *calllog.Step) (_ store.Payment, isPayment bool) {
	money := b.moneyOf(s)
	if money.Action == "" {
		return store.Payment{}, false
	}
	who := cmp.Or(r.Caller, &calllog.Caller{})
	row := store.Payment{
		ID: PaymentID(s), Time: cmp.Or(s.SentAt, s.Due), User: who.User, Operation: who.Operation, Key: who.Key, RequestID: r.RequestID,
		Action: string(money.Action), Subscriber: money.Subscriber, SubscriberType: money.SubscriberType, Requested: money.Amount, Currency: money.Unit,
		SessionID: s.SessionID, RequestNumber: money.Number, ResultCode: s.Code, RefundOf: money.RefundOf, SetAgainst: money.SetAgainst,
		App: s.App, State: stateOf(s), Reply: replyOf(r),
	}
	row.Service, row.OrderedBy, row.Reason = money.Service, money.OrderedBy, money.Reason
	row.Peer = s.Peer
	row.Server = s.Server
	if s.ID == calllog.ReportID {
		row.Reply = "" // the record is not that of the call
	}
	if known := s.Known(); known != nil {
		row.Moved = "0"
		row.ResultCode = cmp.Or(known.ResultCode, s.Code)
		row.RefundInformation = known.RefundInformation
		if known.CarriedOut {
			row.Moved = cmp.Or(known.Granted, money.Amount)
		}
	}
	if s.Settlement != nil {
		row.SettledBy = s.Settlement.By
		row.Note = s.Settlement.Note
	}
	if overruled := s.Overruled(); overruled != "" {
		row.Note = strings.TrimSpace(row.Note + " (" + overruled + ")")
	}
	if row.State == store.PaymentReversed && s.Settlement.GivenBack != "" {
		kept := valueOf(row.Moved)
		take(kept, valueOf(s.Settlement.GivenBack))
		row.Kept = spell(kept, decimalsOf(row.Moved))
	}
	if s.IsOpen() && r.Step(s.ID) != nil {
		row.Outcome = outcomeID(key, s.ID)
	}
	return row, true
}

func stateOf(s *calllog.Step) store.PaymentState {
	switch known := s.Known(); {
	case known == nil:
		return store.PaymentUnknown
	case s.Status == calllog.Reversed:
		return store.PaymentReversed
	case known.CarriedOut:
		return store.PaymentDone
	case known.Message != nil:
		return store.PaymentRefused
	}
	return store.PaymentNotCarriedOut
}

func replyOf(r *calllog.Record) string {
	switch {
	case r.Reply == nil:
		return ""
	case r.Reply.Code == "":
		return "result"
	}
	return "fault"
}

// Flush stores the results that the try has so far, so that the history has them.
func (l *Log) Flush() error {
	if l.made == 0 {
		return nil
	}
	return l.orStop(l.commit())
}

// PaymentState finds the row of a session's step by its id on the list. It gives "" if there is none.
func (b *Records) PaymentState(sessionID, outcome string) (store.PaymentState, error) {
	const newest = 100
	_, stepID, _ := parseOutcomeID(outcome)
	if stepID == "" {
		return "", nil
	}
	rows, err := b.Store.Payments(store.PaymentFilter{SessionID: sessionID, Limit: newest})
	if err != nil {
		return "", unavailable(err)
	}
	for _, row := range rows {
		if row.ID == store.PaymentID(row.Time, stepID) {
			return row.State, nil
		}
	}
	return "", nil
}

// pageRows bounds the memory that a walk through the history takes.
const pageRows = 500

// eachPayment visits the rows that a filter selects, oldest first, until visit reports false.
func (b *Records) eachPayment(filter store.PaymentFilter, visit func(*store.Payment) bool) error {
	filter.OldestFirst = true
	filter.Limit = pageRows
	for {
		page, err := b.Store.Payments(filter)
		if err != nil {
			return unavailable(err)
		}
		for i := range page {
			if !visit(&page[i]) {
				return nil
			}
			filter.After = page[i].ID
		}
		if len(page) < pageRows {
			return nil
		}
	}
}
