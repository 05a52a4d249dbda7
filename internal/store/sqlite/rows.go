package sqlite

import (
	"strings"

	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// A call's record is written large, and shrinks to a third when the call ends. SQLite does not refill a page whose rows have shrunk.
// So a record with a due time gets a rowid below 0, and moves to the table's end when it loses that time. The finished ones then lie close.
const (
	lowRowID  = "(SELECT min(coalesce(min(rowid), 0), 0) - 1 FROM tollbridge_records)"
	highRowID = "(SELECT max(max(rowid), 0) + 1 FROM tollbridge_records)"
)

// packRows changes the statements to place their rows so.
func packRows(s *sqlstore.Tables) {
	s.InsertDue = strings.NewReplacer("(id, value,", "(rowid, id, value,", "VALUES (", "VALUES ("+lowRowID+", ").Replace(s.Insert)
	s.UpdateShrunk = strings.Replace(s.Update, " SET ", " SET rowid = "+highRowID+", ", 1)
}
