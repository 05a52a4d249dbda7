package batch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"
)

// pacer gives each call its moment. A pause that the gateway asks for holds back all rows, since it is not about one.
type pacer struct {
	mu       sync.Mutex
	interval time.Duration
	next     time.Time
	resumeAt time.Time
}

// wait gives false if ctx has ended.
func (p *pacer) wait(ctx context.Context) bool {
	for ctx.Err() == nil {
		p.mu.Lock()
		now := time.Now()
		early := max(p.next.Sub(now), p.resumeAt.Sub(now))
		if early <= 0 {
			// A call that is a little late does not delay the next, or a high rate would never be reached.
			p.next = now.Add(p.interval + max(p.next.Sub(now), -p.interval/2))
			p.mu.Unlock()
			return true
		}
		p.mu.Unlock()
		sleep(ctx, early)
	}
	return false
}

func (p *pacer) pause(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(d); until.After(p.resumeAt) {
		p.resumeAt = until
	}
}

// sendAll says why it stopped early, if it did. Calls that are under way then run to their end.
func (j *Job) sendAll(parent context.Context, results *results) error {
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	pace := &pacer{}
	if j.Rate > 0 {
		pace.interval = time.Duration(float64(time.Second) / j.Rate)
	}
	var running sync.WaitGroup
	places := make(chan struct{}, j.Parallel)
	for i, r := range j.rows {
		if r.status == done || ctx.Err() != nil {
			continue
		}
		places <- struct{}{}
		j.Progress(i+1-len(places), len(j.rows))
		running.Go(func() {
			if err := j.send(ctx, r, pace, results); err != nil {
				stop(err)
			}
			<-places
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

// send tries a row until the gateway gives a word on it. An error stops the run.
func (j *Job) send(ctx context.Context, r *row, pace *pacer, results *results) error {
	var failingSince time.Time
	for pace.wait(ctx) {
		before := r.result
		if err := results.note(r, result{status: inDoubt, detail: "it was sent, and no answer has come"}); err != nil {
			r.result = before
			return err
		}
		answer, failure := j.Gateway.do(context.WithoutCancel(ctx), http.MethodPost, j.Gateway.address(j.Operation), r.body)
		switch {
		case failure != nil:
			pace.pause(time.Second)
		case answer.isSuccess() || answer.Code != "" && !answer.isTurnedAway() && answer.status != http.StatusUnauthorized:
			return results.note(r, resultOf(answer))
		default:
			failure = answer
			pace.pause(answer.retryAfter)
		}
		// Only the gateway's own refusal proves that this try moved nothing. A proxy's does not.
		if errors.Is(failure, answer) && answer.Code != "" && answer.Outcome != "unknown" {
			if err := results.note(r, before); err != nil || !answer.isTurnedAway() {
				return errors.Join(err, failure)
			}
		}
		if failingSince.IsZero() {
			failingSince = time.Now()
		}
		if time.Since(failingSince) >= j.Patience {
			return fmt.Errorf("line %d was tried for %v: %w", r.line, j.Patience, failure)
		}
	}
	return nil
}

func resultOf(answer *reply) result {
	r := result{status: inDoubt, code: answer.Code, detail: answer.Detail, requestID: answer.requestID, response: string(answer.Fault)}
	switch {
	case answer.isSuccess():
		r.status = done
		r.response = string(answer.body)
	case answer.Code == "Client.AlreadyPaid":
		r.status = alreadyPaid
	case answer.Outcome == "not_carried_out":
		r.status = refused
	}
	return r
}
