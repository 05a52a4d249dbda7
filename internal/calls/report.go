package calls

import (
	"cmp"
	"log/slog"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/logging"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Report puts a request onto the list that no call has logged, and gives its id. It does so once for each name.
func (g *Guard) Report(name string, request *Request, step calllog.Step) (id string, _ error) {
	records := g.options.Calls
	at := &slot{key: store.Replay.Key("report", name)}
	record := calllog.Report(g.callerOf(request), request.ID, step, records.now())
	err := records.edit(at, nil, func(earlier *calllog.Record) (*calllog.Record, error) {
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
func (b *Records) Rely(id string, withdraw bool) (*calllog.Step, error) {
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
