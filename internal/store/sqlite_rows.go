package store

import "strings"

// A call's record is written large, and shrinks to a third when the call ends. SQLite does not refill a page whose rows have shrunk.
// So a record with a due time gets a rowid below 0, and moves to the table's end when it loses that time. The finished ones then lie close.
const (
	lowRowID  = "(SELECT min(coalesce(min(rowid), 0), 0) - 1 FROM tollbridge_records)"
	highRowID = "(SELECT max(max(rowid), 0) + 1 FROM tollbridge_records)"
)

// packRows changes the statements to place their rows so.
func (s *sqlStore) packRows() {
	s.insertDue = strings.NewReplacer("(id, value,", "(rowid, id, value,", "VALUES (", "VALUES ("+lowRowID+", ").Replace(s.insert)
	s.updateShrunk = strings.Replace(s.update, " SET ", " SET rowid = "+highRowID+", ", 1)
}
