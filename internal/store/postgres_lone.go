package store

import (
	"fmt"
	"strings"
)

// A batch of one is spelt without arrays. Setting up the statement for many takes the server longer than making one change.

// loneWrites spells a change, with no more than one payment, as one statement. That gives the record's id if it was changed.
type loneWrites struct {
	statements *sqlStore
	// plain and paying are by the text of the record's own statement.
	plain, paying map[string]string
}

func newLoneWrites(s *sqlStore) *loneWrites {
	l := &loneWrites{statements: s, plain: map[string]string{}, paying: map[string]string{}}
	for text, parameters := range map[string]int{s.insert: 5, s.update: 5, s.remove: 2} {
		var values []string
		for i, columnType := range paymentTypes {
			values = append(values, fmt.Sprintf("$%d::%s", parameters+1+i, columnType))
		}
		l.plain[text] = text + " RETURNING id"
		l.paying[text] = fmt.Sprintf(`WITH done AS (%s RETURNING id),
			paid AS (INSERT INTO tollbridge_payments AS p (%s) SELECT %s FROM done %s) SELECT id FROM done`,
			text, paymentColumns, strings.Join(values, ", "), paymentUpdate)
	}
	return l
}

func (l *loneWrites) statementFor(c *Change) statement {
	own := l.statements.statementFor(*c)
	if len(c.Payments) == 0 {
		return statement{text: l.plain[own.text], args: own.args}
	}
	return statement{text: l.paying[own.text], args: append(own.args, c.Payments[0].arguments()...)}
}
