package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
)

// Timeout bounds one operation on a store.
const Timeout = 1500 * time.Millisecond

// Space keeps one kind of record apart from the others. Its number and its name are part of the stored formats.
type Space byte

// The kinds of record.
const (
	Replay      Space = 1
	Nonce       Space = 2
	State       Space = 3
	Timer       Space = 4
	Reservation Space = 5
	FailedTimer Space = 6
	// Watch has what the upkeep writes to check the store. No call depends on it.
	Watch          Space = 7
	Delivery       Space = 8
	FailedDelivery Space = 9
	// Subscriber puts the payments of one subscriber in order.
	Subscriber Space = 10
	// Pause has the HTTP servers that have asked to be left alone.
	Pause Space = 11
	// Bar has the subscribers whom an operator has barred.
	Bar Space = 12
	// Stream has how far the stream of payments has come.
	Stream Space = 13
)

func (s Space) String() string {
	return [...]string{
		Replay: "replay", Nonce: "nonce", State: "state", Timer: "timer", Reservation: "reservation", FailedTimer: "failed_timer", Watch: "watch",
		Delivery: "delivery", FailedDelivery: "failed_delivery", Subscriber: "subscriber", Pause: "pause", Bar: "bar", Stream: "stream",
	}[s]
}

// Key names a record by several parts. It gives their lengths, so that no parts can spell others.
func (s Space) Key(parts ...string) Key {
	var name []byte
	for _, part := range parts {
		name = fmt.Appendf(name, "%d:%s", len(part), part)
	}
	return Key{s, sha256.Sum256(name)}
}

// Key names a record. It is a hash, so that its size is fixed.
type Key struct {
	Space Space
	Hash  [sha256.Size]byte
}

// ID is the key as one string of bytes.
func (k Key) ID() []byte { return append([]byte{byte(k.Space)}, k.Hash[:]...) }

// Compare orders keys as their IDs are.
func (k Key) Compare(other Key) int {
	return cmp.Or(cmp.Compare(k.Space, other.Space), bytes.Compare(k.Hash[:], other.Hash[:]))
}

// Change replaces a record if it is still as the writer last saw it.
//
// A write may be repeated after an error that leaves open whether it took effect. So finding New
// already there counts as success, and New must differ from whatever another writer might store.
type Change struct {
	Key Key
	// Old is nil if there must be no record. New is nil to delete it.
	Old, New []byte
	// TTL runs from now, by the store's clock. With 0 the record never expires.
	TTL time.Duration
	// Due, unless zero, lists the record from then on. It is kept to the millisecond.
	Due time.Time
	// Payments are rows of the history that are added or brought up to date in the same commit.
	Payments []Payment
}

// Position is a record's place in the order of Due.
type Position struct {
	Due time.Time
	Key Key
}

// Compare orders by time, and then by key.
func (p Position) Compare(other Position) int {
	return cmp.Or(p.Due.Compare(other.Due), bytes.Compare(p.Key.Hash[:], other.Key.Hash[:]))
}

// Listed is a record that is due.
type Listed struct {
	Position
	Value []byte
}

// MaxPageBytes keeps a list of large records from filling the memory.
const MaxPageBytes = 4 << 20

// Health is what a store knows of itself.
type Health struct {
	Bytes int64
	// FreeBytes is the room that is left, or nil if the store cannot know that.
	FreeBytes *int64
	// Unfit says why the store must get no payment. UnfitAtFirst counts only until the store has once been fit.
	Unfit, UnfitAtFirst string
	// Risks has advice for each way in which the store may forget what it has acknowledged.
	Risks map[Risk]string
}

// Risk is a metric's label.
type Risk string

// The risks that a store can notice.
const (
	Unacknowledged Risk = "unacknowledged"
	// RolledBack and Replaced are alarms: the records are already missing.
	RolledBack Risk = "rolled_back"
	Replaced   Risk = "replaced"
)

// Backend is the contract of every store. Each method is atomic, never shows an expired record, and logs nothing.
type Backend interface {
	// Get returns nil if there is no record.
	Get(ctx context.Context, key Key) ([]byte, error)
	// GetCall is Get for a call's record. If there is none, it then asks the history whether that call has moved money, or may have.
	GetCall(ctx context.Context, key Key, call CallName) (value []byte, hasPaid bool, err error)
	// Swap returns once the change is durable. If the record is not as expected, it returns what is there instead.
	Swap(ctx context.Context, change Change) (swapped bool, current []byte, err error)
	// SwapAll makes all changes or none, and returns once that is durable. Each is to another record.
	// It makes none if a record that it is to delete has gone.
	SwapAll(ctx context.Context, changes ...Change) (swapped bool, err error)
	// Due lists, in order, the records of after's space that come after it and are due by until.
	// It stops at the limit, or with the record that brings their size to MaxPageBytes.
	Due(ctx context.Context, after Position, until time.Time, limit int) ([]Listed, error)
	// CountDue counts the records that are due by until.
	CountDue(ctx context.Context, space Space, until time.Time) (int, error)
	// Sweep frees the room of a few expired records, and reports whether there may be more.
	Sweep(ctx context.Context) (more bool, err error)
	Health(ctx context.Context) (Health, error)
	History
	Billing
	Close() error
}

// Watchful is a Backend that can tell when it has lost records.
type Watchful interface {
	// Attach is called once, before the backend is used. It may give nil.
	Attach(*Continuity, *slog.Logger) Admission
}

// Admission decides whether a store's server is fit for payments.
type Admission interface {
	// Objection says why payments must wait although no record is known to be lost, or returns "".
	Objection() string
	// WrongTables says why the tables are not those that were meant, or returns "".
	WrongTables() string
	// Judge only reads. JudgeOnce comes before each write, since a call may come sooner than the first check.
	Judge(context.Context, Health) error
	JudgeOnce(context.Context) error
	// Save names the server in the store, for the replicas that start later.
	Save(context.Context) error
}

// Volatile is a Backend whose records end with the process.
type Volatile interface{ IsVolatile() }

// Beginning is the position before every record of a space.
func Beginning(space Space) Position { return Position{time.UnixMilli(0), Key{Space: space}} }

// Memory is the URL of the store that needs neither a file nor a server.
const Memory = "memory"

// Location says where a store is.
type Location struct {
	URL         string
	Dir         string // where the URL's file names start
	MemoryBytes int
	Clock       *clock.Clock // of a memory store
	// AcceptsAsyncStandby is the operator's word that a failover of PostgreSQL may lose records.
	AcceptsAsyncStandby bool
}

// Resolve finds a file that the URL names.
func (l Location) Resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.Dir, path)
}

// IsShared reports whether several machines can use the store.
func (l Location) IsShared() bool { return strings.HasPrefix(l.URL, "postgres") }

// IsRedis reports whether a URL is one from which only "tollbridge store copy" reads.
func IsRedis(url string) bool {
	return strings.HasPrefix(url, "redis") || strings.HasPrefix(url, "valkey")
}
