// Package transfer reads and writes whole tables for "tollbridge store copy", with no regard for what is in them.
package transfer

import (
	"bytes"
	"database/sql"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// Item is a Record or a Row.
type Item[T any] interface {
	// ID is unique in its table.
	ID() string
	// Equal compares the content. How long each has left to live is no part of that.
	Equal(T) bool
	HasExpired(now time.Time) bool
	size() int
}

// Record is all that a store has under a key.
type Record struct {
	Key   store.Key
	Value []byte
	// Expires is by this machine's clock, whatever the store's own says. It and Due may be zero.
	Expires, Due time.Time
}

// ID is that of Item.
func (r Record) ID() string { return string(r.Key.ID()) }

// Equal is that of Item.
func (r Record) Equal(other Record) bool {
	return bytes.Equal(r.Value, other.Value) && r.Due.UnixMilli() == other.Due.UnixMilli()
}

// HasExpired is that of Item.
func (r Record) HasExpired(now time.Time) bool { return !r.Expires.IsZero() && !r.Expires.After(now) }

func (r Record) size() int { return len(r.Value) }

// Alarm gives nil for any record but the store's alarm.
func (r Record) Alarm() *store.Alarm {
	if r.Key != store.AlarmKey {
		return nil
	}
	return store.DecodeAlarm(r.Value)
}

const recordColumns = "id, space, value, expires, due"

// scanRecord takes how far the store's clock is ahead of ours.
func scanRecord(rows *sql.Rows, ahead time.Duration) (r Record, _ error) {
	var id []byte
	var expires, due sql.NullInt64
	if err := rows.Scan(&id, &r.Key.Space, &r.Value, &expires, &due); err != nil {
		return r, err
	}
	if len(id) != 1+len(r.Key.Hash) || store.Space(id[0]) != r.Key.Space {
		return r, fmt.Errorf("tollbridge_records has the id %x, which no release writes", id)
	}
	copy(r.Key.Hash[:], id[1:])
	if expires.Valid {
		r.Expires = time.UnixMilli(expires.Int64).Add(-ahead)
	}
	if due.Valid {
		r.Due = time.UnixMilli(due.Int64)
	}
	return r, nil
}

// values are those of recordColumns.
func (r Record) values(ahead time.Duration) []any {
	expires := sql.NullInt64{Int64: r.Expires.Add(ahead).UnixMilli(), Valid: !r.Expires.IsZero()}
	due := sql.NullInt64{Int64: r.Due.UnixMilli(), Valid: !r.Due.IsZero()}
	return []any{r.Key.ID(), int64(r.Key.Space), r.Value, expires, due}
}

// rowColumns are all of tollbridge_payments, in any order but with the id first.
var rowColumns = [...]struct {
	name string
	form columnForm
	// since is the version of the schema that added it, if that came after the table.
	since int
}{
	{name: "id"}, {name: "time", form: asMoment}, {name: "user"}, {name: "operation"}, {name: "key"}, {name: "request_id"}, {name: "action"},
	{name: "subscriber"}, {name: "requested", form: asAmount}, {name: "moved", form: asAmount}, {name: "currency"}, {name: "session_id"},
	{name: "request_number"}, {name: "result_code"}, {name: "state"}, {name: "reply"}, {name: "refund_of"}, {name: "settled_by"}, {name: "note"},
	{name: "erased_by"}, {name: "app"}, {name: "outcome"}, {name: "subscriber_type"}, {name: "refund_information", form: asBytes}, {name: "refunds"},
	{name: "set_against", since: 3}, {name: "peer", since: 3}, {name: "server", since: 3},
	{name: "ordered_by", since: 4}, {name: "reason", since: 4}, {name: "service", since: 4}, {name: "kept", form: asAmount, since: 4},
	{name: "corrections", since: 4}, {name: "billed", since: 4}, {name: "billed_in", since: 4},
}

// columnForm marks the columns that do not pass between the engines as plain text.
type columnForm int

const (
	asMoment columnForm = iota + 1
	asAmount
	asBytes
)

// rowColumnsOf spells the columns for a query on a version of the schema.
func rowColumnsOf(version int) string {
	var names []string
	for _, column := range rowColumns {
		if column.since > version {
			names = append(names, "NULL")
		} else {
			names = append(names, `"`+column.name+`"`)
		}
	}
	return strings.Join(names, ", ")
}

// Row is a row of the payment history, with each column as it is stored. Payment has only what the gateway reads.
type Row struct {
	columns *[len(rowColumns)]sql.NullString
}

// ID is that of Item.
func (r Row) ID() string { return r.columns[0].String }

// Equal is that of Item.
func (r Row) Equal(other Row) bool {
	for i, own := range r.columns {
		if own != other.columns[i] && (rowColumns[i].form != asAmount || !isSameAmount(own.String, other.columns[i].String)) {
			return false
		}
	}
	return true
}

// isSameAmount allows for PostgreSQL, which stores 02.50 as 2.50.
func isSameAmount(a, b string) bool {
	x, isNumber := new(big.Rat).SetString(a)
	y, isAlsoNumber := new(big.Rat).SetString(b)
	return isNumber && isAlsoNumber && x.Cmp(y) == 0
}

// HasExpired is false: only a gateway knows its history_days.
func (Row) HasExpired(time.Time) bool { return false }

func (r Row) size() (size int) {
	for _, column := range r.columns {
		size += len(column.String)
	}
	return size
}

func scanRow(rows *sql.Rows) (Row, error) {
	r := Row{new([len(rowColumns)]sql.NullString)}
	var targets [len(rowColumns)]any
	for i := range targets {
		targets[i] = &r.columns[i]
	}
	if err := rows.Scan(targets[:]...); err != nil {
		return r, err
	}
	for i := range rowColumns {
		if rowColumns[i].form != asMoment {
			continue
		}
		at, err := time.Parse(time.RFC3339Nano, r.columns[i].String)
		if err != nil {
			return r, fmt.Errorf("the payment %s: %w", r.ID(), err)
		}
		r.columns[i].String = at.UTC().Format(sqlstore.IsoTime)
	}
	return r, nil
}

// values are those of rowColumns.
func (r Row) values() []any {
	values := make([]any, len(rowColumns))
	for i, column := range r.columns {
		switch {
		case !column.Valid:
		case rowColumns[i].form == asBytes:
			values[i] = []byte(column.String)
		default:
			values[i] = column.String
		}
	}
	return values
}
