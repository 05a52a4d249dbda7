package logging

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Warnings and errors with one message may come this often. An outage would else write a line for every call.
const (
	linesAtOnce    = 100
	linesPerSecond = 10
	// maxMessages bounds the memory, should a message ever have a caller's text in it.
	maxMessages = 1024
)

type alwaysKey struct{}

// Always is the context for a line that is never left out: a script's own, or one that an operator needs to find a payment.
var Always = context.WithValue(context.Background(), alwaysKey{}, true)

// throttle leaves out warnings and errors that come too often, and says how many each second.
type throttle struct {
	slog.Handler
	messages *messages
}

type messages struct {
	mu     sync.Mutex
	byText map[string]*message
}

type message struct {
	allowance *rate.Limiter
	leftOut   int
}

func newThrottle(next slog.Handler) throttle {
	return throttle{next, &messages{byText: map[string]*message{}}}
}

func (t throttle) Handle(ctx context.Context, record slog.Record) error {
	if record.Level >= slog.LevelWarn && ctx.Value(alwaysKey{}) == nil && !t.allows(record.Level, record.Message) {
		return nil
	}
	return t.Handler.Handle(ctx, record)
}

func (t throttle) allows(level slog.Level, text string) bool {
	t.messages.mu.Lock()
	defer t.messages.mu.Unlock()
	m := t.messages.byText[text]
	if m == nil {
		if len(t.messages.byText) == maxMessages {
			clear(t.messages.byText)
		}
		m = &message{allowance: rate.NewLimiter(linesPerSecond, linesAtOnce)}
		t.messages.byText[text] = m
	}
	if m.allowance.Allow() {
		return true
	}
	if m.leftOut == 0 {
		time.AfterFunc(time.Second, func() { t.sumUp(level, text, m) })
	}
	m.leftOut++
	return false
}

func (t throttle) sumUp(level slog.Level, text string, m *message) {
	t.messages.mu.Lock()
	count := m.leftOut
	m.leftOut = 0
	t.messages.mu.Unlock()
	slog.New(t.Handler).Log(context.Background(), level, "lines were left out", "message", text, "count", count)
}

func (t throttle) WithAttrs(attrs []slog.Attr) slog.Handler {
	return throttle{t.Handler.WithAttrs(attrs), t.messages}
}

func (t throttle) WithGroup(name string) slog.Handler {
	return throttle{t.Handler.WithGroup(name), t.messages}
}
