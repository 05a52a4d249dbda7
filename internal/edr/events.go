package edr

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// maxStreams bounds the open files, since a script may take a stream's name from its caller.
const maxStreams = 64

// Events has the files of the scripts' records.
type Events struct {
	*health
	// defaults is for a stream that is not configured.
	defaults Stream

	mu      sync.Mutex
	streams map[string]*Stream
	open    map[string]*openFile
	// hasLeftovers says that a work folder may have a file that no process writes to.
	hasLeftovers bool
	writeErr     error
}

// NewEvents touches no file.
func NewEvents(app string, defaults Stream, configured []Stream, log *slog.Logger, registerer prometheus.Registerer) *Events {
	e := &Events{health: newHealth(app, "scripts", log, registerer), defaults: defaults, streams: map[string]*Stream{}, open: map[string]*openFile{}, hasLeftovers: true}
	for _, s := range configured {
		e.streams[s.Key] = &s
	}
	return e
}

// Writer takes the lines of write_edr. Those that name no stream, or one that they cannot have, go to the stream with this key.
func (e *Events) Writer(key string) io.Writer {
	e.mu.Lock()
	defer e.mu.Unlock()
	return writer{e, e.stream(key)}
}

func (e *Events) stream(key string) *Stream {
	if e.streams[key] == nil {
		s := e.defaults
		s.Key = key
		e.streams[key] = &s
	}
	return e.streams[key]
}

// IsOfPayments reports whether a collector could take a stream's files for those of the payments.
func IsOfPayments(key string) bool { return strings.HasPrefix(strings.ToLower(key), PaymentsKey) }

type writer struct {
	*Events
	usual *Stream
}

func (w writer) Write(lines []byte) (written int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for line := range bytes.Lines(lines) {
		if w.writeErr = w.write(line); w.writeErr != nil {
			w.note(w.writeErr)
			return written, w.writeErr
		}
		written += len(line)
	}
	return written, nil
}

func (w writer) write(line []byte) error {
	e, err := readEvent(line)
	if err != nil {
		return err
	}
	s := w.usual
	if w.streams[e.Stream] != nil || IsKey(e.Stream) && !IsOfPayments(e.Stream) && len(w.streams) < maxStreams {
		s = w.stream(e.Stream)
	}
	if w.open[s.Key] == nil {
		file, err := create(s)
		if err != nil {
			return err
		}
		w.open[s.Key] = file
	}
	file := w.open[s.Key]
	if err := file.add(e.lineIn(s)); err != nil {
		return err
	}
	if file.records >= s.MaxRecords {
		w.letGo(s.Key)
	}
	return nil
}

// letGo leaves a file as a kill would. So there is one way to close a file, and no call waits for its sync.
func (e *Events) letGo(key string) {
	_ = e.open[key].Close() // closing it for good syncs it
	delete(e.open, key)
	e.hasLeftovers = true
}

func (e *Events) directories() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	all := map[string]bool{}
	for _, s := range e.streams {
		all[s.Directory] = true
	}
	// With only the stream of payments configured, nothing else needs a folder.
	all[e.defaults.Directory] = len(all) > 0
	maps.DeleteFunc(all, func(_ string, isUsed bool) bool { return !isUsed })
	return slices.Sorted(maps.Keys(all))
}

// Open makes the folders.
func (e *Events) Open() (err error) {
	for _, directory := range e.directories() {
		err = cmp.Or(err, prepare(directory))
	}
	return err
}

const (
	tendEvery = 200 * time.Millisecond
	// searchEvery is how soon the file of another replica is closed, if that does not come back.
	searchEvery = time.Minute
)

// Run closes files until ctx ends.
func (e *Events) Run(ctx context.Context) {
	for searched := time.Now(); ctx.Err() == nil; sleep(ctx, tendEvery) {
		mustSearch := time.Since(searched) > searchEvery
		if mustSearch {
			searched = time.Now()
		}
		e.note(e.tend(time.Now(), mustSearch))
	}
}

// Close closes every file.
func (e *Events) Close() error { return e.tend(time.Now().AddDate(100, 0, 0), false) }

func (e *Events) tend(now time.Time, mustSearch bool) (err error) {
	e.mu.Lock()
	for key, file := range e.open {
		if now.Sub(file.opened) >= e.streams[key].MaxAge {
			e.letGo(key)
		}
	}
	mustSearch, e.hasLeftovers = mustSearch || e.hasLeftovers, false
	e.mu.Unlock()
	if mustSearch {
		for _, directory := range e.directories() {
			closed, failure := closeLeftovers(directory)
			e.files.Add(float64(closed))
			err = errors.Join(err, failure)
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.hasLeftovers = e.hasLeftovers || err != nil
	return errors.Join(err, e.writeErr)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
