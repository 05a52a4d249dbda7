package replay

import (
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
)

type ending int

const (
	pending ending = iota
	notCarriedOut
	answered
	unknown
)

// entry is what a running call knows of one of its requests. It reaches the store with the call's next write.
type entry struct {
	book      *Book
	key       store.Key
	id        string
	sessionID string
	// payment is the send, if it moves money. The record drops a send once it is answered.
	payment *send

	ending ending
	answer func() journal.Answer
	reason string
	sent   []byte
}

func (e *entry) NotCarriedOut() { e.ending = notCarriedOut }

func (e *entry) Answered(answer func() journal.Answer) { e.ending, e.answer = answered, answer }

func (e *entry) Unknown(reason string, sent []byte) {
	e.ending, e.reason, e.sent = unknown, reason, sent
}

func (e *entry) Late(answer journal.Answer) { e.book.noteAnswer(e.key, e.id, answer) }

func (e *entry) result() journal.Answer {
	if e.ending == answered {
		return e.answer()
	}
	return journal.Answer{}
}
