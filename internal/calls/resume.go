package calls

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// position is where a try stands in its log.
type position struct {
	// The try replays the steps from next up to logged.
	next, logged int
	// unread are the next logged step's reads that the script has not asked for yet.
	unread []calllog.Read
	// unwritten are the event records of earlier tries that this one has not come to yet.
	unwritten []string

	// reads are what the script has learnt since the last step. The next step keeps them.
	reads     []calllog.Read
	readBytes int
	// hindered says that something could not be read since the last step.
	hindered bool
}

func (l *Log) beginReplay() {
	l.logged = len(l.try.Steps)
	l.unwritten = slices.Clone(l.try.Events)
	l.moveTo(0)
}

func (l *Log) moveTo(next int) {
	l.next = next
	l.unread = nil
	if s := l.Next(); s != nil {
		l.unread = slices.Clone(s.Reads)
	}
}

// Next gives the logged step that the script must ask for now, or nil once the log is used up.
func (l *Log) Next() *calllog.Step {
	if l.next == l.logged {
		return nil
	}
	return &l.try.Steps[l.next]
}

// Diverge is for a script that asks for another step than the next.
func (l *Log) Diverge(why string) error { return l.halt(errors.New(why)) }

// LookUp gives what an earlier try read under this name before the next step.
func (l *Log) LookUp(name string) (value []byte, logged bool) {
	at := slices.IndexFunc(l.unread, func(read calllog.Read) bool { return read.Name == name })
	if at < 0 {
		return nil, false
	}
	value = l.unread[at].Value
	l.unread = slices.Delete(l.unread, at, at+1)
	return value, true
}

// Note logs what the script has read.
func (l *Log) Note(name string, value []byte) {
	// Reads beyond the limit are left out. Those that are kept make the next step find the log too large.
	if !l.isKeyed || l.Next() != nil || !calllog.Fits(l.readBytes) {
		return
	}
	l.reads = append(l.reads, calllog.Read{Name: name, Value: value})
	l.readBytes += calllog.SizeOf(l.reads[len(l.reads)-1:])
}

// Recall gives what an earlier try read under this name, while the call replays that try. Otherwise it calls read, and logs the value.
func (l *Log) Recall(name string, read func() []byte) []byte {
	if value, logged := l.LookUp(name); logged {
		return value
	}
	value := read()
	l.Note(name, value)
	return value
}

// Hinder notes that the script could not have something that it may get on a retry.
func (l *Log) Hinder() { l.hindered = true }

// MarkReads gives the function that forgets what is read from now on.
func (l *Log) MarkReads() (forget func()) {
	reads, size := l.reads, l.readBytes
	return func() {
		l.reads = reads
		l.readBytes = size
	}
}

// NameOf makes a short name of what a script asks for. It leaves the request id out, which differs in every try.
func (l *Log) NameOf(parts ...[]byte) string {
	if !l.isKeyed {
		return ""
	}
	digest := sha256.New()
	for _, part := range parts {
		sum := sha256.Sum256(bytes.ReplaceAll(part, []byte(l.request.ID), nil))
		digest.Write(sum[:])
	}
	return base64.RawURLEncoding.EncodeToString(digest.Sum(nil)[:15])
}

// IsNewEvent reports false for an event record that an earlier try has written. Any other counts as written from now on.
// A record is known by its event and by what the script had learnt before it. Its fields may differ, as a time does.
func (l *Log) IsNewEvent(event string) (bool, error) {
	if !l.isKeyed {
		return true, nil
	}
	before := l.try.Steps
	if l.Next() != nil {
		before = before[:l.next]
	}
	name := l.NameOf([]byte(event + " " + calllog.Mark(before)))
	if at := slices.Index(l.unwritten, name); at >= 0 {
		l.unwritten = slices.Delete(l.unwritten, at, at+1)
		return false, nil
	}
	// Of two racing first tries, only one may write it.
	if l.tenure != held {
		if err := l.commit(); err != nil {
			return false, l.halt(err)
		}
	}
	l.try.Events = append(l.try.Events, name)
	return true, nil
}
