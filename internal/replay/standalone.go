package replay

import (
	"crypto/rand"

	"github.com/tollbridge/tollbridge/internal/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Standalone makes the log of one request that has no replay key, but must be listed if its outcome is unknown.
// The request's Key only describes it. The log ends with EndStandalone.
func (g *Guard) Standalone(request *Request) *Log {
	return g.newLog(request, &slot{key: store.Replay.Key(rand.Text())})
}

func (l *Log) isStandalone() bool { return l.request.Fingerprint == "" }

// EndStandalone lists the request if its outcome is unknown, and forgets it otherwise.
func (l *Log) EndStandalone() {
	if l.tenure != unclaimed {
		_ = l.end(calllog.Ending{Exit: calllog.Returned, Reply: calllog.Reply{Code: "unknown"}}) // a failure is tried again
	}
}

// Report puts a request onto the list that no call has logged, and gives its id. It does so once for each name.
func (g *Guard) Report(name string, request *Request, step calllog.Step) (id string, _ error) {
	book := g.options.Book
	at, record := &slot{key: store.Replay.Key("report", name)}, calllog.Report(g.callerOf(request), request.ID, step, book.now())
	err := book.edit(at, nil, func(earlier *calllog.Record) (*calllog.Record, error) {
		if earlier != nil {
			return nil, errUnchanged
		}
		return record, nil
	})
	return outcomeID(at.key, record.Past[0].ID), err
}

// Rely gives a step on which a reservation is about to act. If withdraw is set, one whose outcome is still unknown is withdrawn.
func (books Books) Rely(id string, withdraw bool) (*calllog.Step, error) {
	b, at, stepID, err := books.find(id)
	if err != nil {
		return nil, err
	}
	err = b.amend(at, func(r *calllog.Record) (*calllog.Record, error) {
		if s := r.Step(stepID); withdraw && s != nil && s.Status == calllog.Unknown {
			return calllog.Withdraw(r, stepID, b.now())
		}
		return calllog.Rely(r, stepID)
	})
	return at.record.Step(stepID), err
}
