// Package trace records the steps of single requests for the console.
package trace

import (
	"slices"
	"strings"
	"sync"
	"time"
)

// These bound the buffer at about 34 MB, and far less in practice.
const (
	// maxTraces holds for those that went well, and again for those that did not.
	maxTraces     = 100
	maxEvents     = 100
	maxBody       = 16 << 10
	maxTitle      = 200
	maxTraceBytes = 128 << 10
)

// Step says between which two parts an event passed.
type Step string

// The steps of a request, in the order they usually happen.
const (
	CallerRequest   Step = "soap-request"
	Log             Step = "log"
	DiameterRequest Step = "diameter-request"
	DiameterAnswer  Step = "diameter-answer"
	HTTPRequest     Step = "http-request"
	HTTPResponse    Step = "http-response"
	StoreWrite      Step = "store-write"
	CallerResponse  Step = "soap-response"
	// A peer's request, and our answer to it.
	PeerRequest Step = "diameter-incoming"
	PeerAnswer  Step = "diameter-reply"
)

// Event is one rung of the ladder.
type Event struct {
	After time.Duration
	Step  Step
	Title string
	Body  string
}

// Trace is one request. Only that request's goroutine writes it, and only until Buffer.Keep.
type Trace struct {
	ID        string
	Operation string
	Outcome   string
	Reason    string // of a fault
	Replayed  bool
	Start     time.Time
	Duration  time.Duration
	Events    []Event
	Dropped   int

	bytes int
}

// Add records an event. A nil trace records nothing.
func (t *Trace) Add(step Step, title, body string) {
	if t == nil {
		return
	}
	if (len(t.Events) >= maxEvents || t.bytes >= maxTraceBytes) && step != CallerResponse {
		t.Dropped++
		return
	}
	event := Event{time.Since(t.Start), step, clip(title, maxTitle), clip(body, maxBody)}
	t.Events = append(t.Events, event)
	t.bytes = t.bytes + len(event.Title) + len(event.Body)
}

// IsOK reports whether the request went well.
func (t *Trace) IsOK() bool { return t.Outcome == "ok" }

// SetReason notes why the request ended in a fault.
func (t *Trace) SetReason(reason string) { t.Reason = clip(reason, 2*maxTitle) }

func clip(text string, limit int) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	if len(text) > limit {
		return strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return strings.Clone(text)
}

// Buffer holds the most recent finished traces.
type Buffer struct {
	mu     sync.Mutex
	traces []*Trace
}

// Keep adds a finished trace, and drops the oldest of its sort if there are too many. So no flood of good calls hides a failure.
func (b *Buffer) Keep(t *Trace) {
	b.mu.Lock()
	defer b.mu.Unlock()
	isAlike := func(other *Trace) bool { return other.IsOK() == t.IsOK() }
	alike := 0
	for _, other := range b.traces {
		if isAlike(other) {
			alike++
		}
	}
	if alike == maxTraces {
		oldest := slices.IndexFunc(b.traces, isAlike)
		b.traces = slices.Delete(b.traces, oldest, oldest+1)
	}
	b.traces = append(b.traces, t)
}

// Recent returns the traces, newest first.
func (b *Buffer) Recent() []*Trace {
	b.mu.Lock()
	defer b.mu.Unlock()
	recent := slices.Clone(b.traces)
	slices.Reverse(recent)
	return recent
}

// End finishes a trace and keeps it. It does nothing for nil.
func (b *Buffer) End(t *Trace, outcome string, err error) {
	if t == nil {
		return
	}
	t.Outcome = outcome
	t.Duration = time.Since(t.Start)
	if err != nil {
		t.SetReason(err.Error())
	}
	b.Keep(t)
}
