package sqlstore

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// The table is for people with SQL too, so its columns are plain, and one that has no value is NULL.
const (
	PaymentColumns = `id, "time", "user", operation, "key", request_id, action, subscriber, requested, moved, currency, session_id, request_number,
		result_code, state, reply, refund_of, settled_by, note, app, outcome, subscriber_type, refund_information, set_against, peer, server,
		ordered_by, reason, service, kept, corrections`
	// A row that is there changes only in what became of the payment, so no write brings an erased subscriber back.
	PaymentUpdate = ` ON CONFLICT (id) DO UPDATE SET moved = excluded.moved, result_code = excluded.result_code, state = excluded.state,
		reply = excluded.reply, settled_by = excluded.settled_by, note = excluded.note, outcome = excluded.outcome,
		peer = coalesce(excluded.peer, p.peer), server = coalesce(excluded.server, p.server),
		kept = excluded.kept, corrections = coalesce(p.corrections || excluded.corrections, p.corrections, excluded.corrections),
		refund_information = CASE WHEN p.erased_by IS NULL THEN excluded.refund_information END`
	PutPayment = `INSERT INTO tollbridge_payments AS p (` + PaymentColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25, $26, $27, $28, $29, $30, $31)` + PaymentUpdate
	// UpdatePayment is what PutPayment does to a row that is there, if the payment has no correction.
	UpdatePayment = `UPDATE tollbridge_payments SET moved = $2, result_code = $3, state = $4, reply = $5, settled_by = $6, note = $7, outcome = $8,
		refund_information = CASE WHEN erased_by IS NULL THEN $9 END, peer = coalesce($10, peer), server = coalesce($11, server) WHERE id = $1`
	// MayHaveMoved is PaymentState.MayHaveMoved.
	MayHaveMoved = `state IN ('done', 'unknown', 'reversed')`
	// IsoTime is a time that SQLite's functions read, and that sorts as text.
	IsoTime = "2006-01-02T15:04:05.000Z"
)

// plainText is what PostgreSQL takes as text. A key may have any bytes.
func plainText(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}

// shortText is for a column with an index. A text that does not fit ends in its hash, so that it never stands for another.
func shortText(text string) string {
	plain := plainText(text)
	if plain == text && len(text) <= store.MaxKeyBytes {
		return text
	}
	const keptBytes = store.MaxKeyBytes - 2*sha256.Size - 1
	return fmt.Sprintf("%s#%x", strings.ToValidUTF8(plain[:min(len(plain), keptBytes)], ""), sha256.Sum256([]byte(text)))
}

// AsStored spells a name as its rows do.
func AsStored(c store.CallName) store.CallName {
	return store.CallName{User: plainText(c.User), Operation: plainText(c.Operation), Key: shortText(c.Key)}
}

// orNull gives NULL for "" and 0. With sql.NullString, database/sql would use reflection on every argument.
func orNull[T string | int64](value T) any {
	var none T
	if value == none {
		return nil
	}
	return value
}

func textOrNull(text string) any { return orNull(plainText(text)) }

// ArgumentsOf gives those of putPayment.
func ArgumentsOf(p *store.Payment) []any {
	return []any{
		p.ID, p.Time.UTC().Format(IsoTime), textOrNull(p.User), textOrNull(p.Operation), orNull(shortText(p.Key)), textOrNull(p.RequestID), p.Action,
		orNull(shortText(p.Subscriber)), textOrNull(p.Requested), textOrNull(p.Moved), textOrNull(p.Currency), orNull(shortText(p.SessionID)),
		int64(p.RequestNumber), orNull(int64(p.ResultCode)), string(p.State), textOrNull(p.Reply), textOrNull(p.RefundOf),
		textOrNull(p.SettledBy), textOrNull(p.Note), textOrNull(p.App), textOrNull(p.Outcome), int64(p.SubscriberType), p.RefundInformation,
		textOrNull(p.SetAgainst), textOrNull(p.Peer), textOrNull(p.Server),
		textOrNull(p.OrderedBy), textOrNull(p.Reason), textOrNull(p.Service), orNull(p.Kept), orNull(p.Corrections),
	}
}

// ResultArgumentsOf gives those of updatePayment.
func ResultArgumentsOf(p *store.Payment) []any {
	return []any{
		p.ID, textOrNull(p.Moved), orNull(int64(p.ResultCode)), string(p.State), textOrNull(p.Reply),
		textOrNull(p.SettledBy), textOrNull(p.Note), textOrNull(p.Outcome), p.RefundInformation, textOrNull(p.Peer), textOrNull(p.Server),
	}
}

const selectPayments = `SELECT id, "time", coalesce("user", ''), coalesce(operation, ''), coalesce("key", ''), coalesce(request_id, ''), action,
	coalesce(subscriber, ''), coalesce(CAST(requested AS TEXT), ''), coalesce(CAST(moved AS TEXT), ''), coalesce(currency, ''), coalesce(session_id, ''),
	request_number, coalesce(result_code, 0), state, coalesce(reply, ''), coalesce(refund_of, ''), coalesce(settled_by, ''), coalesce(note, ''),
	coalesce(app, ''), coalesce(outcome, ''), subscriber_type, refund_information, coalesce(set_against, ''), coalesce(erased_by, ''),
	coalesce(peer, ''), coalesce(server, ''), coalesce(ordered_by, ''), coalesce(reason, ''), coalesce(service, ''),
	coalesce(CAST(kept AS TEXT), ''), coalesce(corrections, ''), coalesce(billed, ''), coalesce(billed_in, 0) FROM tollbridge_payments`

func scanPayment(rows *sql.Rows) (p store.Payment, err error) {
	var at string // database/sql spells PostgreSQL's time as SQLite stores it
	err = rows.Scan(&p.ID, &at, &p.User, &p.Operation, &p.Key, &p.RequestID, &p.Action, &p.Subscriber, &p.Requested, &p.Moved, &p.Currency, &p.SessionID,
		&p.RequestNumber, &p.ResultCode, &p.State, &p.Reply, &p.RefundOf, &p.SettledBy, &p.Note, &p.App, &p.Outcome,
		&p.SubscriberType, &p.RefundInformation, &p.SetAgainst, &p.ErasedBy, &p.Peer, &p.Server,
		&p.OrderedBy, &p.Reason, &p.Service, &p.Kept, &p.Corrections, &p.Billed, &p.BilledIn)
	if err != nil {
		return p, err
	}
	p.Time, err = time.Parse(time.RFC3339Nano, at)
	p.Time = p.Time.UTC()
	return p, err
}

func whereOf(f *store.PaymentFilter) (clause string, args []any) {
	var conditions []string
	add := func(condition string, value string) {
		args = append(args, shortText(value))
		conditions = append(conditions, fmt.Sprintf("%s $%d", condition, len(args)))
	}
	for _, c := range [][2]string{
		{"id =", f.ID}, {"subscriber =", f.Subscriber}, {"operation =", f.Operation}, {`"key" =`, f.Key},
		{"session_id =", f.SessionID}, {"refund_of =", f.RefundOf}, {"app =", f.App}, {"action =", f.Action}, {"state =", string(f.State)},
	} {
		if c[1] != "" {
			add(c[0], c[1])
		}
	}
	if f.User != nil {
		add(`coalesce("user", '') =`, *f.User)
	}
	if f.State == store.PaymentUnknown {
		conditions = append(conditions, "outcome IS NOT NULL") // which has an index
	}
	if f.Unbilled {
		conditions = append(conditions, unbilled)
	}
	from, before := f.Bounds()
	add(orderColumn(f)+" >=", from)
	add(orderColumn(f)+" <", before)
	return " WHERE " + strings.Join(conditions, " AND "), args
}

// orderColumn keeps a planner from walking all ids in order where an index of the filter's own leads to a few rows.
func orderColumn(f *store.PaymentFilter) string {
	if f.Key+f.SessionID+f.RefundOf != "" {
		return "(id || '')"
	}
	return "id"
}

// Payments implements store.History.
func (s *Tables) Payments(ctx context.Context, filter store.PaymentFilter) (all []store.Payment, _ error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return nil, err
	}
	where, args := whereOf(&filter)
	order := orderColumn(&filter)
	if !filter.OldestFirst {
		order += " DESC"
	}
	rows, err := db.QueryContext(ctx, s.Translate(fmt.Sprintf("%s%s ORDER BY %s LIMIT %d", selectPayments, where, order, filter.Limit)), args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		p, err := scanPayment(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, rows.Err()
}

// CountPayments implements store.History.
func (s *Tables) CountPayments(ctx context.Context, from, to time.Time) (map[store.PaymentState]int, error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return nil, err
	}
	// With GROUP BY, SQLite would sort all of the span's rows in memory.
	states := store.PaymentStates()
	columns := make([]string, len(states))
	numbers := make([]int, len(states))
	targets := make([]any, len(states))
	for i, state := range states {
		columns[i] = fmt.Sprintf("count(*) FILTER (WHERE state = '%s')", state)
		targets[i] = &numbers[i]
	}
	query := s.Translate("SELECT " + strings.Join(columns, ", ") + " FROM tollbridge_payments WHERE id >= $1 AND id < $2")
	if err := db.QueryRowContext(ctx, query, store.PaymentID(from, ""), store.PaymentID(to, "")).Scan(targets...); err != nil {
		return nil, err
	}
	counts := map[store.PaymentState]int{}
	for i, state := range states {
		if numbers[i] > 0 {
			counts[state] = numbers[i]
		}
	}
	return counts, nil
}

// SweepPayments implements store.History.
func (s *Tables) SweepPayments(ctx context.Context, before time.Time, billedFrom *time.Time) (bool, error) {
	const sweep = `DELETE FROM tollbridge_payments WHERE id IN
		(SELECT id FROM tollbridge_payments WHERE id < $1 AND outcome IS NULL AND NOT (id >= $3 AND ` + unbilled + `) ORDER BY id LIMIT $2 SKIPLOCKED)`
	keptFrom := lastID
	if billedFrom != nil {
		keptFrom = store.PaymentID(*billedFrom, "")
	}
	removed, err := s.Write(ctx, Statement{Text: s.Translate(sweep), Args: []any{store.PaymentID(before, ""), SweepRows, keptFrom}, IsSweep: true})
	return removed == SweepRows, err
}
