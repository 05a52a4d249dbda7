// Package batch calls one operation for each row of a CSV file, as a partner would.
//
// It checks every row before it sends any. The gateway's replay keys are what keep a row from being paid twice.
// The file of results only saves asking again, and tells a person what is known.
package batch

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"
)

// Options describe one run.
type Options struct {
	Gateway   Gateway
	Operation string
	// File has the rows, and Results gets a line for each.
	File, Results string
	Form          Form
	// Rate is in calls a second, or 0 for no limit.
	Rate     float64
	Parallel int
	// Patience is how long a row is tried while the gateway turns it away, or does not answer.
	Patience time.Duration
	// Progress is told how many rows have a result.
	Progress func(finished, all int)
}

// row is one request.
type row struct {
	line int
	body []byte
	key  string
	// digest names the request, together with its address and caller.
	digest string
	result
}

// Job is a file whose rows have all been found good.
type Job struct {
	Options
	rows []*row
}

// Check reads the file, and has the gateway check each row. It sends no call.
func Check(ctx context.Context, options Options) (*Job, error) {
	fields, err := options.Gateway.fields(ctx, options.Operation)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(options.File)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, mistakes, err := options.Form.read(file, fields)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", options.File, err)
	}
	refused, err := options.Gateway.check(ctx, options.Operation, rows)
	if err != nil {
		return nil, err
	}
	if err := report(options.File, mistakes, refused, repeatedKeys(rows)); err != nil {
		return nil, err
	}
	for _, r := range rows {
		r.digest = options.Gateway.digest(options.Operation, r.body)
	}
	return &Job{options, rows}, nil
}

// Size is the number of rows.
func (j *Job) Size() int { return len(j.rows) }

// Run sends each row that an earlier run has not seen done, and prints a summary. It fails unless all rows are done.
func (j *Job) Run(ctx context.Context, out io.Writer) error {
	results, err := openResults(j.Results, j.rows)
	if err != nil {
		return err
	}
	stopped := j.sendAll(ctx, results)
	unsaved := results.close(j.rows)
	return j.summarise(out, stopped, unsaved)
}
