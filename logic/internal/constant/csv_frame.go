package constant

import (
	"math/big"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// This file finds the rows around a table's own: a total below it, and a second header above.

// isTotal holds for a row that is labelled as one or has no first cell, if each of its numbers is its column's sum or the count of rows.
func (r *csvReader) isTotal(cells []string) bool {
	if !slices.ContainsFunc(cells, csvtext.IsTotalLabel) && (cells[0] != "" || r.rows.rows() < 2) {
		return false
	}
	hasNumber := false
	for column, cell := range cells {
		total := numberIn(cell, r.Decimal)
		switch {
		case total != nil && !r.addsUp(column, total), total == nil && cell != "" && !csvtext.IsTotalLabel(cell):
			return false
		case total != nil:
			hasNumber = true
		}
	}
	return hasNumber && r.rows.rows() > 0
}

func (r *csvReader) addsUp(column int, total *big.Rat) bool {
	mark := r.Decimal
	if declared := r.declared[column]; declared != nil && declared.Type != Text {
		mark = "." // it has been converted
	}
	// In a column of money, a count is a price that only happens to be one.
	isMoney := r.declared[column] != nil && r.declared[column].Type == Money
	sum := new(big.Rat)
	for row := range r.rows.rows() {
		if number := numberIn(r.rows.cell(row, column), mark); number != nil {
			sum.Add(sum, number)
		}
	}
	return sum.Cmp(total) == 0 || !isMoney && total.Cmp(big.NewRat(int64(r.rows.rows()), 1)) == 0
}

// numberIn gives nil for a cell that is no number, or has two readings.
func numberIn(cell, mark string) *big.Rat {
	amount, _ := decimal.CutCurrency(csvtext.Unwrap(cell))
	plain, err := decimal.FromLocal(amount, mark)
	if err != nil {
		return nil
	}
	number, _ := new(big.Rat).SetString(plain)
	return number
}

// checkFirstRow refuses a row of units, or a second row of names, in a list that declares nothing which would show it.
func (r *csvReader) checkFirstRow() error {
	const sample = 50
	rows := &r.rows
	isNumber := func(cell string) bool { return numberIn(cell, "") != nil }
	if len(r.Columns) > 0 || rows.rows() < 3 || slices.ContainsFunc(rows.cells(0), isNumber) {
		return nil
	}
	for column, cell := range rows.cells(0) {
		isOdd := cell != ""
		for row := 1; row < min(sample, rows.rows()); row++ {
			isOdd = isOdd && isNumber(rows.cell(row, column))
		}
		if isOdd {
			return problem.At(r.Path, int(r.lines[0]), `this row has %.80q where those below have numbers. Remove it if it is a part of the header, or else declare columns = { %s = "text" }`,
				cell, rows.columns.list[column])
		}
	}
	return nil
}
