package batch

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

// status is what is known of a row.
type status string

const (
	done    status = "done"
	refused status = "refused"
	// alreadyPaid is for a key that has paid so long ago that its arguments can no longer be compared.
	alreadyPaid status = "already_paid"
	inDoubt     status = "in_doubt"
	notSent     status = "not_sent"
)

type result struct {
	status                            status
	code, detail, requestID, response string
}

// The last column's name is the version of the format.
var resultColumns = []string{"line", "key", "status", "code", "detail", "request_id", "response", "digest_v1"}

func (r *row) cells() []string {
	cells := []string{strconv.Itoa(r.line), r.key, string(r.status), r.code, r.detail, r.requestID, strings.TrimSpace(r.response), r.digest}
	for i := range cells {
		cells[i] = csvtext.Defuse(cells[i])
	}
	return cells
}

// results has a name of its own while a run is under way. A row is then noted before it is sent and after, and its last line counts.
// So what a kill leaves behind is still true, and never looks like a finished file.
type results struct {
	path string
	mu   sync.Mutex
	file *os.File
}

func unfinished(path string) string { return path + ".unfinished" }

// openResults gives each row what an earlier run knew of it.
func openResults(path string, rows []*row) (*results, error) {
	known := map[string]result{}
	if err := errors.Join(readResults(path, known), readResults(unfinished(path), known)); err != nil {
		return nil, err
	}
	for _, r := range rows {
		r.result = cmp.Or(known[r.digest], result{status: notSent})
		delete(known, r.digest)
	}
	for _, left := range known {
		if left.status != refused && left.status != notSent {
			return nil, fmt.Errorf("%s has results of rows that have changed since, or were for another address or user; name a new file with --results", path)
		}
	}
	if err := writeResults(unfinished(path), rows); err != nil {
		return nil, err
	}
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	file, err := os.OpenFile(unfinished(path), os.O_WRONLY|os.O_APPEND, 0)
	return &results{path: path, file: file}, err
}

func readResults(path string, into map[string]result) error {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	table, err := csvtext.OpenTable(file, "", func(cells []string) bool { return slices.Equal(cells, resultColumns) })
	if err != nil || !slices.Equal(table.Names(), resultColumns) {
		return fmt.Errorf("%s is not a file of results; name another with --results", path)
	}
	// A line that a full disk has cut short ends the file, or lacks its digest. Its row is asked for again.
	for line, err := table.Read(); err == nil; line, err = table.Read() {
		cell := func(i int) string { return csvtext.Restore(line.Cells[i]) }
		if len(cell(7)) == digestLength {
			into[cell(7)] = result{status(cell(2)), cell(3), cell(4), cell(5), cell(6)}
		}
	}
	return nil
}

func writeResults(path string, rows []*row) error {
	return payments.WriteWhole(path, func(w io.Writer) error {
		lines := [][]string{resultColumns}
		for _, r := range rows {
			lines = append(lines, r.cells())
		}
		return csv.NewWriter(w).WriteAll(lines)
	})
}

func (s *results) note(r *row, next result) error {
	r.result = next
	s.mu.Lock()
	defer s.mu.Unlock()
	return csv.NewWriter(s.file).WriteAll([][]string{r.cells()})
}

func (s *results) close(rows []*row) error {
	if err := errors.Join(s.file.Close(), writeResults(s.path, rows)); err != nil {
		return err
	}
	return os.Remove(unfinished(s.path))
}

const shownDoubts = 20

func (j *Job) summarise(out io.Writer, stopped, unsaved error) error {
	byStatus := map[status][]*row{}
	for _, r := range j.rows {
		byStatus[r.status] = append(byStatus[r.status], r)
	}
	for _, s := range []status{done, refused, alreadyPaid, inDoubt, notSent} {
		if s == done || len(byStatus[s]) > 0 {
			fmt.Fprintf(out, "%-13s %d\n", s, len(byStatus[s]))
		}
	}
	if doubts := byStatus[inDoubt]; len(doubts) > 0 {
		fmt.Fprintln(out, "\nThese rows may have been carried out. Do not send them with another key. Run this file again once the operator has settled them.")
		for _, r := range doubts[:min(len(doubts), shownDoubts)] {
			fmt.Fprintf(out, "%s:%d: key %q: %q\n", j.File, r.line, r.key, r.detail)
		}
	}
	if unsaved == nil {
		fmt.Fprintln(out, "\nThe result of each row is in", j.Results)
	}
	if stopped != nil {
		stopped = fmt.Errorf("stopped early, and it is safe to run this again: %w", stopped)
	} else if left := len(j.rows) - len(byStatus[done]); left > 0 {
		stopped = fmt.Errorf("%d of %d rows are not done", left, len(j.rows))
	}
	return errors.Join(stopped, unsaved)
}
