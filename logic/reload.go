package logic

import (
	"maps"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/problem"
)

const (
	// pollInterval makes an edit take effect in under a second. Polling, unlike
	// file notifications, also sees swapped links and network file systems.
	pollInterval = 300 * time.Millisecond
	longestPoll  = time.Second
)

// watcher belongs to the goroutine in Run.
type watcher struct {
	reader        sourceReader
	seen, applied sources
	ties          ties
}

// pollAndRest returns the time until the next poll. With very many files it is longer, so that polling takes
// about a hundredth of a processor. A change that has been seen is confirmed soon all the same.
func (e *Engine) pollAndRest() time.Duration {
	start := time.Now()
	e.poll()
	if !maps.Equal(e.watcher.seen, e.watcher.applied) {
		return pollInterval
	}
	return min(max(pollInterval, 150*time.Since(start)), longestPoll)
}

// poll applies the files once two readings in a row agree, so that a half-written
// file or a half-swapped folder is never loaded.
func (e *Engine) poll() {
	w, current := &e.watcher, e.Catalog()
	now, err := w.reader.read(e.options.Scripts, e.options.Libraries, current.data.names())
	if err != nil {
		if unreadable := problem.From(err); !slices.Equal(unreadable, current.Problems) {
			e.reloaded(current, &Catalog{scripts: current.scripts, libraries: current.libraries, data: current.data, Problems: unreadable})
		}
		w.seen = nil
		w.applied = nil
		return
	}
	if !w.reader.isOneRevision() {
		w.seen = nil
		return
	}
	settled := w.seen != nil && maps.Equal(now, w.seen)
	w.seen = now
	if settled && (w.applied == nil || !maps.Equal(now, w.applied)) {
		w.applied = now
		e.reloaded(current, e.nextCatalog(now))
	} else if settled {
		w.applied = now // equal texts at one address compare at once
	}
}

func (e *Engine) reloaded(old, next *Catalog) {
	if e.options.Prepare != nil {
		e.options.Prepare(next)
	}
	e.publish(next)
	outcome := "ok"
	if len(next.Problems) > 0 {
		outcome = "error"
	}
	e.metrics.reloads.WithLabelValues(outcome).Inc()
	for _, p := range next.Problems {
		e.options.Logger.Error(next.consequence(p), "error", p.Error())
	}
	for _, path := range slices.Sorted(maps.Keys(next.waiting)) {
		e.options.Logger.Warn("lua file not loaded, because it belongs with one that was refused", "file", path, "refused", next.waiting[path])
	}
	for _, file := range next.Files() {
		if old.shelf(file.Library)[file.Name] != file && !file.Broken() {
			e.options.Logger.Info("lua file loaded", "file", file.Path, "version", file.Version())
		}
	}
	for _, file := range old.Files() {
		if next.shelf(file.Library)[file.Name] == nil {
			e.options.Logger.Info("lua file removed", "file", file.Path)
		}
	}
}

func (e *Engine) publish(next *Catalog) {
	old := e.catalog.Swap(next)
	e.metrics.refused.Add(float64(len(next.Problems) - len(old.Problems)))
}
