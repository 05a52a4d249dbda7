package calls

import (
	"crypto/rand"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// No retry can come for a call without a key. So its log stores only the steps that can move or hold money, under a random key.
// That gives each its row, and its place on the list. Of the other steps the log keeps in memory what a fault must say.

// Unkeyed makes the log of such a call, which ends with End. describe is asked only when needed. A nil guard's log stores nothing.
func (g *Guard) Unkeyed(describe func() *Request) *Log { return &Log{guard: g, describe: describe} }

// NamesKey is IsKeyed, but also holds in a handler test that leaves its operation's key unused.
func (l *Log) NamesKey() bool { return l.isKeyed || l.describe != nil && l.describe().Key != "" }

// open lets the log write to the store.
func (l *Log) open() {
	if l.at == nil {
		l.begin(l.describe(), &slot{key: store.Replay.Key(rand.Text())})
	}
}

// End lists what is in doubt or untold of a call without a key, and forgets the rest.
func (l *Log) End(exit calllog.Exit) {
	if l.tenure == unclaimed {
		return
	}
	ending := calllog.Ending{Exit: exit, Owed: l.owed, HasNoKey: true}
	if exit != calllog.Returned {
		ending.Reply.Code = "fault"
	}
	_ = l.end(ending) // a failure is tried again
}

// remember keeps one step of each sort, without its bytes, so that a script which sends in a loop takes no more room.
func (l *Log) remember(s *calllog.Step) {
	outline := calllog.Step{Kind: s.Kind, Status: s.Status, Starts: s.Starts}
	if s.Answer != nil {
		outline.Answer = &calllog.Answer{Verdict: s.Answer.Verdict}
		if s.Answer.Message != nil {
			outline.Answer.Message = []byte{}
		}
	}
	isAlike := func(earlier calllog.Step) bool {
		return earlier.Kind == s.Kind && earlier.Status == s.Status && (earlier.Answer == nil) == (s.Answer == nil) &&
			(s.Answer == nil || earlier.Answer.CarriedOut == s.Answer.CarriedOut)
	}
	if !slices.ContainsFunc(l.unstored, isAlike) {
		l.unstored = append(l.unstored, outline)
	}
}
