package store

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// UnknownAmount stands for what a payment has moved if neither its request nor its answer named an amount.
const UnknownAmount = "?"

// Stands is the amount that has moved and was not reversed, as far as that is known.
func (p *Payment) Stands() string {
	switch p.State {
	case PaymentDone:
		return cmp.Or(p.Moved, UnknownAmount)
	case PaymentReversed:
		return cmp.Or(p.Kept, "0")
	default:
		return "0"
	}
}

// NoteCorrection makes the row's write add that so much stood until this time.
func (p *Payment) NoteCorrection(at time.Time, before string) {
	p.Corrections = fmt.Sprintf("%d=%s ", at.UnixMilli(), before)
}

// StoodAt is what Stands gave at an earlier time.
func (p *Payment) StoodAt(at time.Time) string {
	for correction := range strings.FieldsSeq(p.Corrections) {
		text, before, _ := strings.Cut(correction, "=")
		if milliseconds, _ := strconv.ParseInt(text, 10, 64); milliseconds >= at.UnixMilli() {
			return before
		}
	}
	return p.Stands()
}

// ReversedMark starts the BillingMark of a payment that is reversed.
const ReversedMark = "reversed "

// BillingMark is what Billed must be once the stream of payments has all that is known of the row.
func (p *Payment) BillingMark() string {
	if p.State == PaymentReversed {
		return ReversedMark + p.Stands()
	}
	return p.Stands()
}

// IsUnbilled reports whether the stream lacks a payment that has moved money, or a correction of it.
func (p *Payment) IsUnbilled() bool {
	return p.State != PaymentUnknown && cmp.Or(p.Billed, "0") != p.BillingMark()
}

// Billed is a row's id, and its BillingMark when it was written to a file.
type Billed struct {
	ID   string `json:"id"`
	Mark string `json:"mark"`
}

// Billing is the part of a Backend that serves the stream of payments.
type Billing interface {
	// IndexUnbilled makes the filter Unbilled quick. It does nothing the second time, and the first may take long.
	IndexUnbilled(ctx context.Context) error
	// MarkBilled notes that a few rows are in the file with this number. It passes over those that are in that file or a later one.
	MarkBilled(ctx context.Context, file int64, rows []Billed) error
}

// IndexUnbilled is Billing.IndexUnbilled.
func (s *Store) IndexUnbilled(ctx context.Context) error {
	if s.refusal != nil {
		return s.refusal
	}
	return s.backend.IndexUnbilled(ctx)
}

// MarkBilled is Billing.MarkBilled.
func (s *Store) MarkBilled(file int64, rows []Billed) error {
	return s.write(func(ctx context.Context) error { return s.backend.MarkBilled(ctx, file, rows) })
}

// KeepUnbilled keeps the rows from this time on from expiring until the stream has them.
func (s *Store) KeepUnbilled(from time.Time) { s.billedFrom.Store(&from) }
