package edr

import (
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// The events of the stream of payments.
const (
	paymentEvent    = "PAYMENT"
	correctionEvent = "CORRECTION"
)

// entry is one change in what a payment has moved.
type entry struct {
	event         string
	before, after string
}

// entriesOf gives what the stream lacks of a row. A payment that was reversed before it was written still gets both of its records.
func entriesOf(p *store.Payment) (entries []entry) {
	before := strings.TrimPrefix(p.Billed, store.ReversedMark)
	if before == "" {
		moved := *p
		moved.State = store.PaymentDone
		before = moved.Stands()
		entries = append(entries, entry{paymentEvent, "0", before})
	}
	if after := p.Stands(); !decimal.Equal(before, after) {
		entries = append(entries, entry{correctionEvent, before, after})
	}
	return entries
}

// amount is what the subscriber has paid by this entry, so a refund's is negative. It is empty if that is not known.
func (e entry) amount(p *store.Payment) string {
	sign := -1
	if p.IsTaking() {
		sign = 1
	}
	var change decimal.Sum
	hasAfter, hasBefore := change.AddTimes(e.after, sign), change.AddTimes(e.before, -sign)
	if (!hasAfter || !hasBefore) && decimal.Equal(change.String(), "0") {
		return ""
	}
	return change.String()
}

// fields has the columns in their order. New ones go at the end.
func (e entry) fields(p *store.Payment, file int64, zone *time.Location) []field {
	at := p.Time.In(zone)
	return []field{
		{"version", version}, {"file", strconv.FormatInt(file, 10)}, {"event", e.event}, {"id", p.ID}, {"time", at.Format(isoTime)}, {"month", at.Format("2006-01")},
		{"user", p.User}, {"action", p.Action}, {"amount", e.amount(p)}, {"currency", p.Currency}, {"subscriber", p.Subscriber},
		{"operation", p.Operation}, {"key", p.Key}, {"session_id", p.SessionID}, {"request_number", strconv.FormatUint(uint64(p.RequestNumber), 10)},
		{"state", string(p.State)}, {"refund_of", p.RefundOf}, {"settled_by", p.SettledBy}, {"ordered_by", p.OrderedBy}, {"service", p.Service},
	}
}

func paymentColumns() (names []string) {
	for _, f := range (entry{}).fields(&store.Payment{}, 0, time.UTC) {
		names = append(names, f.name)
	}
	return names
}

func (e entry) line(format Format, p *store.Payment, file int64, zone *time.Location) []byte {
	fields := e.fields(p, file, zone)
	if format == JSON {
		return jsonLine(fields)
	}
	cells := make([]string, len(fields))
	for i, f := range fields {
		cells[i] = f.value
		fields[i].name = strings.ToUpper(f.name)
	}
	if format == CSV {
		return csvLine(cells)
	}
	return edrLine(&record{time: p.Time, key: p.ID, event: e.event, fields: fields})
}
