package postgres

import (
	"fmt"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// A batch of one is spelt without arrays. Setting up the statement for many takes the server longer than making one change.

// loneWrites spells a change, with no more than one payment, as one statement. That gives the record's id if it was changed.
type loneWrites struct {
	statements *sqlstore.Tables
	// plain and paying are by the text of the record's own statement.
	plain, paying map[string]string
}

func newLoneWrites(s *sqlstore.Tables) *loneWrites {
	l := &loneWrites{statements: s, plain: map[string]string{}, paying: map[string]string{}}
	for text, parameters := range map[string]int{s.Insert: 5, s.Update: 5, s.Remove: 2} {
		var values []string
		for i, columnType := range paymentTypes {
			values = append(values, fmt.Sprintf("$%d::%s", parameters+1+i, columnType))
		}
		l.plain[text] = text + " RETURNING id"
		l.paying[text] = fmt.Sprintf(`WITH done AS (%s RETURNING id),
			paid AS (INSERT INTO tollbridge_payments AS p (%s) SELECT %s FROM done %s) SELECT id FROM done`,
			text, sqlstore.PaymentColumns, strings.Join(values, ", "), sqlstore.PaymentUpdate)
	}
	return l
}

func (l *loneWrites) statementFor(c *store.Change) sqlstore.Statement {
	own := l.statements.StatementFor(*c)
	if len(c.Payments) == 0 {
		return sqlstore.Statement{Text: l.plain[own.Text], Args: own.Args}
	}
	return sqlstore.Statement{Text: l.paying[own.Text], Args: append(own.Args, sqlstore.ArgumentsOf(&c.Payments[0])...)}
}
