package admin

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// Statement is one month's payments, by partner and currency.
type Statement struct {
	Month string `json:"month"`
	Zone  string `json:"zone"`
	// IsFinal says that only a later correction can change it. Otherwise Open says why not.
	IsFinal bool            `json:"final"`
	Open    []string        `json:"open,omitempty"`
	Lines   []StatementLine `json:"lines"`
}

// StatementLine has the payments as they stand now.
type StatementLine struct {
	User     string `json:"user"`
	Currency string `json:"currency"`
	// Count is of those that stand. Unpriced are those of them that named no amount.
	Count    int    `json:"count"`
	Unpriced int    `json:"unpriced"`
	Gross    string `json:"gross"`
	Refunds  string `json:"refunds"`
	TopUps   string `json:"topups"`
	// Net is what subscribers have paid: Gross, less Refunds and TopUps.
	Net     string `json:"net"`
	InDoubt string `json:"in_doubt"`
	// Corrections counts the payments that have changed since the month ended. Corrected is their part of Net.
	Corrections int    `json:"corrections"`
	Corrected   string `json:"corrected"`
}

// StatementColumns is the header of Rows.
func StatementColumns() []string {
	return strings.Fields("month zone final user currency count unpriced gross refunds topups net in_doubt corrections corrected")
}

// Rows gives the cells of each line.
func (s Statement) Rows() (rows [][]string) {
	for _, l := range s.Lines {
		rows = append(rows, []string{
			s.Month, s.Zone, strconv.FormatBool(s.IsFinal), l.User, l.Currency, strconv.Itoa(l.Count), strconv.Itoa(l.Unpriced),
			l.Gross, l.Refunds, l.TopUps, l.Net, l.InDoubt, strconv.Itoa(l.Corrections), l.Corrected,
		})
	}
	return rows
}

// WriteCSV keeps a partner's name from being a formula, and leaves a negative amount a number.
func (s Statement) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	out.UseCRLF = true
	s.Lines = slices.Clone(s.Lines)
	for i := range s.Lines {
		s.Lines[i].User = csvtext.Defuse(s.Lines[i].User)
	}
	return out.WriteAll(append([][]string{StatementColumns()}, s.Rows()...))
}

type runningLine struct {
	StatementLine
	byAction                map[string]*decimal.Sum
	net, inDoubt, corrected decimal.Sum
}

func (l *runningLine) add(g *store.PaymentGroup, closed time.Time) {
	taken, action := -g.Count, g.Action
	if g.IsTaking() {
		taken, action = g.Count, "debit"
	}
	stands := g.Stands()
	l.byAction[action].AddTimes(stands, g.Count)
	l.net.AddTimes(stands, taken)
	if g.State == store.PaymentDone {
		l.Count += g.Count
	}
	if stands == store.UnknownAmount {
		l.Unpriced += g.Count
	}
	if g.State == store.PaymentUnknown {
		l.inDoubt.AddTimes(g.Requested, g.Count)
	}
	if stood := g.StoodAt(closed); stood != stands {
		l.Corrections += g.Count
		l.corrected.AddTimes(stands, taken)
		l.corrected.AddTimes(stood, -taken)
	}
}

func (l *runningLine) line() StatementLine {
	spell := func(sum *decimal.Sum) string { return sum.Like(&l.net).String() }
	l.Gross, l.Refunds, l.TopUps = spell(l.byAction["debit"]), spell(l.byAction["refund"]), spell(l.byAction["topup"])
	l.Net, l.InDoubt, l.Corrected = l.net.String(), spell(&l.inDoubt), spell(&l.corrected)
	return l.StatementLine
}

const monthLayout = "2006-01"

func (s *Server) statement(ctx context.Context, month string, user *string, zone *time.Location) (Statement, error) {
	first, err := time.Parse(monthLayout, month)
	if err != nil {
		return Statement{}, badField("month", "give the month (--month) as in 2026-12")
	}
	from := clock.Midnight(first.Year(), first.Month(), 1, zone)
	to := clock.StartOfMonth(from, 1)
	lines, listed := map[[2]string]*runningLine{}, 0
	err = s.options.Calls.Store.EachGroup(ctx, store.PaymentFilter{User: user, From: from, To: to}, func(g *store.PaymentGroup) {
		key := [2]string{g.User, g.Currency}
		if lines[key] == nil {
			lines[key] = &runningLine{StatementLine: StatementLine{User: g.User, Currency: g.Currency}, byAction: map[string]*decimal.Sum{"debit": {}, "refund": {}, "topup": {}}}
		}
		lines[key].add(g, to)
		if g.IsListed {
			listed += g.Count
		}
	})
	statement := Statement{Month: month, Zone: zone.String(), Open: s.whyOpen(from, to, listed), Lines: []StatementLine{}}
	statement.IsFinal = len(statement.Open) == 0
	for _, line := range lines {
		statement.Lines = append(statement.Lines, line.line())
	}
	slices.SortFunc(statement.Lines, func(a, b StatementLine) int {
		return cmp.Or(cmp.Compare(a.User, b.User), cmp.Compare(a.Currency, b.Currency))
	})
	return statement, err
}

func (s *Server) whyOpen(from, to time.Time, listed int) (reasons []string) {
	now, kept := s.options.Calls.Clock.Now(), s.options.Calls.Store.KeepPayments
	if now.Before(to.Add(lateRows)) {
		reasons = append(reasons, "the month is not over")
	}
	if listed > 0 {
		reasons = append(reasons, fmt.Sprintf("payments that are running or on the list of outcomes: %d", listed))
	}
	if kept > 0 && from.Before(now.Add(-kept)) {
		reasons = append(reasons, "the month began more than history_days ago, so some of its payments may have expired")
	}
	return reasons
}

func (s *Server) serveStatement(w http.ResponseWriter, r *http.Request) {
	query, err := strictQuery(r, "month", "user", "zone", "format")
	zone, zoneErr := s.zoneIn(query)
	var statement Statement
	if err = errors.Join(err, zoneErr, checkChoice(query, "format", "json", "csv")); err == nil {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(longSum)) // a writer that cannot has no deadline
		statement, err = s.statement(r.Context(), query.Get("month"), userIn(query), zone)
	}
	switch {
	case err != nil:
		writeAPIError(w, err)
	case query.Get("format") == "csv":
		offerCSV(w, "statement-"+statement.Month)
		_ = statement.WriteCSV(w) // nothing can be done for a client that has gone
	default:
		writeAPIAnswer(w, http.StatusOK, statement)
	}
}

// statementPage shows one month.
type statementPage struct {
	frame
	Form      form
	Statement *Statement
}

func (s *Server) showStatement(w http.ResponseWriter, r *http.Request) {
	p := statementPage{frame: s.frameFor(r), Form: formOf(w, r)}
	if !p.Form.Has("month") {
		p.Form.Set("month", time.Now().In(s.zone()).Format(monthLayout))
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(longSum)) // a writer that cannot has no deadline
	statement, err := s.statement(r.Context(), p.Form.text("month"), nil, s.zone())
	if err == nil {
		p.Statement = &statement
	} else {
		p.Form.fail(err)
	}
	s.render(w, statusOf(err), "statement-page", p)
}
