// Package payments is the command line's way to a running gateway's payment history.
//
// Reconcile compares that history with a charging system's export. Both may have millions of rows, in any order, so each
// row goes to one of many piles by its Session-Id (piles.go), and one pile at a time is compared in memory (match.go).
// Nothing is settled until both sides have been read to their end, since only then is it known what the file can prove
// (proof.go). A wrong settlement ends in a second payment or a false receipt, so every doubt about the file forbids one.
package payments

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

const (
	// pageRows is the most that the gateway gives at once.
	pageRows = 1000
	// longCall bounds a call that passes over the whole history.
	longCall = 2 * time.Hour
)

// Client talks to one management port.
type Client struct{ outcomes.Client }

func (c Client) patient() outcomes.Client {
	c.Timeout = longCall
	return c.Client
}

// Payments returns up to limit rows, newest first.
func (c Client) Payments(filter url.Values, limit int) (rows []store.Payment, hasMore bool, _ error) {
	rows = []store.Payment{}
	query := fmt.Sprintf("limit=%d&%s", min(limit, pageRows), filter.Encode())
	for query != "" && len(rows) < limit {
		var page []store.Payment
		next, err := outcomes.Call(c.Client, http.MethodGet, "payments?"+query, nil, &page)
		if err != nil {
			return nil, false, err
		}
		rows = append(rows, page...)
		query = next
	}
	return rows[:min(limit, len(rows))], query != "" || len(rows) > limit, nil
}

// Totals adds up what a filter selects.
func (c Client) Totals(filter url.Values) (totals []admin.Total, err error) {
	_, err = outcomes.Call(c.patient(), http.MethodGet, "payments/totals?"+filter.Encode(), nil, &totals)
	return totals, err
}

// Export copies what a filter selects as CSV. It fails if that is not whole.
func (c Client) Export(out io.Writer, filter url.Values, progress *Progress) error {
	return c.stream(filter, out, func([]string) error {
		progress.step("Exporting payments")
		return nil
	})
}

// stream gives each row of an export to visit, with the cells of admin.PaymentColumns, and its bytes to raw.
func (c Client) stream(filter url.Values, raw io.Writer, visit func(cells []string) error) error {
	response, err := c.patient().Open(http.MethodGet, "payments?format=csv&"+filter.Encode(), nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	rows := csv.NewReader(io.TeeReader(response.Body, raw))
	rows.ReuseRecord = true
	header, err := rows.Read()
	if want := admin.PaymentColumns(); err != nil || len(header) < len(want) || !slices.Equal(header[:len(want)], want) {
		return errors.Join(errors.New("the gateway's export does not start with the columns that are expected"), err)
	}
	last := ""
	for count := 0; ; count++ {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return c.checkEnd(filter, last, count)
		}
		if err != nil {
			return fmt.Errorf("the gateway's export is cut off after %d rows: %w", count, err)
		}
		last = cells[0]
		if err := visit(cells); err != nil {
			return err
		}
	}
}

// checkEnd asks for a row beyond the last, since a proxy may end a broken stream as if it were whole.
func (c Client) checkEnd(filter url.Values, last string, count int) error {
	if last == "" {
		last = store.PaymentID(time.Now().Add(-time.Minute), "") // a payment made just now does not show a loss
	}
	rest := url.Values{"before": {last}}
	maps.Copy(rest, filter)
	rows, _, err := c.Payments(rest, 1)
	if err != nil {
		return fmt.Errorf("cannot tell whether the gateway's export is whole: %w", err)
	}
	if len(rows) > 0 {
		return fmt.Errorf("the gateway's export is cut off after %d rows", count)
	}
	return nil
}
