package csvtext

import "regexp"

var totalWord = regexp.MustCompile(`(?i)^(grand |sub-?)?(totals?|totaal|totalt|totale|sum|summe|summa|suma|somme|gesamt|gesamtsumme|razem|celkem|итого|всего|toplam|合计|合計):?$`)

// IsTotalLabel reports whether a cell is what people write before a column's sum.
func IsTotalLabel(cell string) bool { return totalWord.MatchString(cell) }
