package calls

import (
	"cmp"
	"crypto/rand"
	"log/slog"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/logging"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Standalone makes a log for requests that have no replay key, but must be listed if their outcome is unknown.
// The request's Key only describes them. The log ends with EndStandalone.
func (g *Guard) Standalone(request *Request) *Log {
	l := g.newLog(request, &slot{key: store.Replay.Key(rand.Text())})
	l.hasNoKey = true
	return l
}

// EndStandalone lists what is in doubt or untold, and forgets the rest.
func (l *Log) EndStandalone(exit calllog.Exit, reply calllog.Reply) {
	if l.tenure != unclaimed {
		_ = l.end(calllog.Ending{Exit: exit, Reply: reply, Owed: l.owed, HasNoKey: true}) // a failure is tried again
	}
}

// Unkeyed gives the payments of a call without a replay key a log, and so their rows.
// The call's service keeps it among the call's own values, and ends it.
type Unkeyed struct {
	Guard *Guard
	// Describe is asked only if the call makes a payment.
	Describe func() *Request
	// HasKey is set in a handler test, for an operation whose key the test does not use.
	HasKey bool
	// LacksStore is set by an agent that did not send a request because the store failed.
	LacksStore bool

	log *Log
}

// Log gives nil for a call that no service runs, such as the upkeep of a reservation.
func (u *Unkeyed) Log() *Log {
	if u.log == nil && u.Guard != nil {
		u.log = u.Guard.Standalone(u.Describe())
	}
	return u.log
}

// Account says what became of the call's payments.
func (u *Unkeyed) Account() string {
	if u.log == nil {
		return ""
	}
	return u.log.Summary().Account
}

// End is for the end of the script. Its reply is not stored, since no retry could get it.
func (u *Unkeyed) End(exit calllog.Exit) {
	if u.log == nil {
		return
	}
	reply := calllog.Reply{}
	if exit != calllog.Returned {
		reply.Code = "fault"
	}
	u.log.EndStandalone(exit, reply)
}

// Report puts a request onto the list that no call has logged, and gives its id. It does so once for each name.
func (g *Guard) Report(name string, request *Request, step calllog.Step) (id string, _ error) {
	book := g.options.Book
	at := &slot{key: store.Replay.Key("report", name)}
	record := calllog.Report(g.callerOf(request), request.ID, step, book.now())
	err := book.edit(at, nil, func(earlier *calllog.Record) (*calllog.Record, error) {
		if earlier != nil {
			return nil, errUnchanged
		}
		return record, nil
	})
	return outcomeID(at.key, record.Past[0].ID), err
}

// ReportOrLog is Report for a caller that cannot try again. It logs the request first, since the store may never take it.
func (g *Guard) ReportOrLog(name string, request *Request, step calllog.Step) {
	g.options.Logger.LogAttrs(logging.Always, slog.LevelError, step.Reason, request.logAttrs(slog.String("session_id", step.SessionID))...)
	err := g.Persist(func() error {
		_, err := g.Report(name, request, step)
		return err
	})
	if err != nil {
		_ = g.storeFailed(request, err)
	}
}

// Rely gives a step on which a reservation is about to act. If withdraw is set, one whose outcome is still unknown is withdrawn.
func (b *Book) Rely(id string, withdraw bool) (*calllog.Step, error) {
	at, stepID, err := b.find(id)
	if err != nil {
		return nil, err
	}
	// The step is taken from the rule's result, since a record with nothing left in it is deleted.
	var step *calllog.Step
	err = b.amend(at, func(r *calllog.Record) (next *calllog.Record, err error) {
		if s := r.Step(stepID); withdraw && s != nil && s.Status == calllog.Unknown {
			next, err = calllog.Withdraw(r, stepID, b.now())
		} else {
			next, err = calllog.Rely(r, stepID)
		}
		step = cmp.Or(next, r).Step(stepID)
		return next, err
	})
	return step, err
}
