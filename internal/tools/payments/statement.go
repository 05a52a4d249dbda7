package payments

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// Statement takes month, and perhaps user and zone.
func (c Client) Statement(query url.Values) (statement admin.Statement, err error) {
	_, err = outcomes.Call(c.patient(), http.MethodGet, "payments/statement?"+query.Encode(), nil, &statement)
	return statement, err
}

// Zone gives the zone with this name, or the store's for "".
func (c Client) Zone(name string) (*time.Location, error) {
	status := struct {
		Zone string `json:"time_zone"`
	}{name}
	if name == "" {
		if _, err := outcomes.Call(c.Client, http.MethodGet, "status", nil, &status); err != nil {
			return nil, err
		}
	}
	return clock.Zone(status.Zone)
}

// PrintStatement writes a table.
func PrintStatement(out io.Writer, s admin.Statement) {
	// The first columns are the same on each line.
	const common = 3
	state := "is final"
	if !s.IsFinal {
		state = "is NOT final: " + strings.Join(s.Open, "; ")
	}
	fmt.Fprintf(out, "%s in %s %s.\n\n", s.Month, s.Zone, state)
	rows := s.Rows()
	for i := range rows {
		rows[i] = rows[i][common:]
	}
	printTable(out, strings.ToUpper(strings.Join(admin.StatementColumns()[common:], " ")), rows)
}
