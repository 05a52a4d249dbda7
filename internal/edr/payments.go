package edr

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/store"
)

// MaxPaymentsInAFile keeps the list of a file's rows within one write of the store.
const MaxPaymentsInAFile = 50_000

const (
	// lookEvery is how soon a full file is written.
	lookEvery = 2 * time.Second
	// markedRows keeps each write about as short as a commit.
	markedRows = 200
)

// Payments feeds the stream of payments from the history. Every replica runs one, and none is the leader.
//
// A file is written and synced under a name of its own. One commit then makes it the next file, and lists its rows.
// From there on any replica can finish it, and each step may be repeated: mark the rows, name the file, and note that it is done.
// Of two replicas that write a file at once, only one wins that commit. So no row is in two files, and no number is left out.
type Payments struct {
	*health
	PaymentsOptions
	started time.Time
	// hasBegun says that this process has given the stream its start, and isIndexed that its rows are quick to find.
	hasBegun  bool
	isIndexed atomic.Bool
}

// PaymentsOptions configure the stream.
type PaymentsOptions struct {
	Stream
	// From is zero if the stream starts when it is first configured.
	From  time.Time
	Store *store.Store
	Zone  func() *time.Location
}

// progress is the stream's record in the store.
type progress struct {
	Version int       `json:"version"`
	From    time.Time `json:"from"`
	// Files counts those that are done, and Closed is when the last was written.
	Files  int64     `json:"files"`
	Closed time.Time `json:"closed"`
	Folder folder    `json:"folder"`
	// Next is set while a file is being finished.
	Next *nextFile `json:"next,omitempty"`

	stored []byte
}

type nextFile struct {
	WorkName string         `json:"work_name"`
	Name     string         `json:"name"`
	Rows     []store.Billed `json:"rows"`
}

const progressVersion = 1

var (
	progressKey = store.Stream.Key(PaymentsKey)
	// errOutraced says that another replica has moved the stream on.
	errOutraced = errors.New("another replica came first")
)

// NewPayments touches neither a file nor the store. From now on, no row expires unless the stream can do without it.
func NewPayments(app string, options PaymentsOptions, log *slog.Logger, registerer prometheus.Registerer) *Payments {
	options.Store.KeepUnbilled(time.Time{})
	return &Payments{health: newHealth(app, "history", log, registerer), PaymentsOptions: options, started: time.Now().Truncate(time.Millisecond)}
}

// Open makes the folder.
func (p *Payments) Open() error { return prepare(p.Directory) }

// IsIndexed is false until the history has the stream's index. SQLite takes no payment while it builds that.
func (p *Payments) IsIndexed() bool { return p.isIndexed.Load() }

// Run writes files until ctx ends.
func (p *Payments) Run(ctx context.Context) {
	for ctx.Err() == nil {
		if !p.Store.WasUsable() {
			sleep(ctx, tendEvery/4)
			continue
		}
		mayHaveMore, err := p.Step(ctx)
		if errors.Is(err, errOutraced) {
			err = nil
		}
		if ctx.Err() == nil {
			p.note(err)
		}
		if !mayHaveMore {
			sleep(ctx, min(lookEvery, p.MaxAge))
		}
	}
}

// Step writes or finishes one file, if that is due.
func (p *Payments) Step(ctx context.Context) (mayHaveMore bool, _ error) {
	state, err := p.load()
	if err != nil {
		return false, err
	}
	p.Store.KeepUnbilled(state.From)
	if !p.IsIndexed() {
		if err := p.Store.IndexUnbilled(ctx); err != nil {
			return false, err
		}
		p.isIndexed.Store(true)
	}
	if alarm := p.Store.Alarm(); alarm != "" {
		return false, errors.New(alarm) // the store may have forgotten files that were collected
	}
	if err := p.checkFolder(state); err != nil {
		return false, err
	}
	if state.Next == nil {
		if err := p.begin(state); err != nil || state.Next == nil {
			return false, err
		}
	}
	err = p.finish(state)
	return err == nil, err
}

func (p *Payments) load() (*progress, error) {
	stored, err := p.Store.Get(progressKey)
	if err != nil {
		return nil, err
	}
	state := &progress{Version: progressVersion, From: p.started, Closed: p.started, stored: stored}
	if stored != nil && (json.Unmarshal(stored, state) != nil || state.Version != progressVersion) {
		return nil, fmt.Errorf("the stream's record is damaged, or has version %d where this release reads %d", state.Version, progressVersion)
	}
	// Of replicas that start together, the one that wrote this record need not have been the first to take a payment.
	from := cmp.Or(p.From, slices.MinFunc([]time.Time{state.From, p.started}, time.Time.Compare))
	if stored == nil || !p.hasBegun && !from.Equal(state.From) {
		state.From = from
		err = p.save(state)
	}
	p.hasBegun = p.hasBegun || err == nil
	return state, err
}

func (p *Payments) save(state *progress) error {
	next, _ := json.Marshal(state) // every field can be encoded
	swapped, _, err := p.Store.Swap(store.Change{Key: progressKey, Old: state.stored, New: next})
	if err == nil && !swapped {
		return errOutraced
	}
	state.stored = next
	return err
}

// begin sets state.Next, unless no file is due.
func (p *Payments) begin(state *progress) error {
	rows, err := p.Store.Payments(store.PaymentFilter{Unbilled: true, From: state.From, OldestFirst: true, Limit: p.MaxRecords})
	now := time.Now()
	if err != nil || len(rows) == 0 || len(rows) < p.MaxRecords && now.Sub(state.Closed).Abs() < p.MaxAge {
		return err
	}
	prefix := numbered(state.Files + 1)
	next := &nextFile{WorkName: prefix + "_" + rand.Text() + workSuffix, Name: p.fileName(prefix, now)}
	content, records := p.Format.header(next.Name, now, paymentColumns()), 0
	for i := range rows {
		entries := entriesOf(&rows[i])
		if records > 0 && records+len(entries) > p.MaxRecords {
			break
		}
		for _, e := range entries {
			content = append(content, e.line(p.Format, &rows[i], state.Files+1, p.Zone())...)
		}
		records += len(entries)
		next.Rows = append(next.Rows, store.Billed{ID: rows[i].ID, Mark: rows[i].BillingMark()})
	}
	path := filepath.Join(workDir(p.Directory), next.WorkName)
	if err := writeSynced(path, append(content, p.Format.footer(records, int64(len(content)))...)); errors.Is(err, fs.ErrNotExist) {
		return errOutraced // and that one has removed it as a stray
	} else if err != nil {
		return err
	}
	state.Next, state.Closed = next, now
	// After a failure the file stays, since the commit may yet take effect.
	if err = p.save(state); errors.Is(err, errOutraced) {
		_ = os.Remove(path) // or removeStrays will
	}
	return err
}

func (p *Payments) finish(state *progress) error {
	number := state.Files + 1
	for rows := range slices.Chunk(state.Next.Rows, markedRows) {
		if err := p.Store.MarkBilled(number, rows); err != nil {
			return err
		}
	}
	if err := publish(p.Directory, state.Next.WorkName, state.Next.Name); err != nil {
		return err
	}
	state.Files, state.Next = number, nil
	if err := p.save(state); err != nil {
		return err
	}
	p.files.Inc()
	return p.removeStrays(number)
}
