package csvtext

import "strings"

const (
	// A spreadsheet that splits on semicolons or tabs starts a cell after each of these, whatever our quotes say.
	cellBreaks = ";\t\r\n"
	// The apostrophe is among them so that Restore can tell ours from the text's own.
	formulaStarts = `=+-@"'`
)

// Defuse puts an apostrophe wherever a spreadsheet could see the start of a formula.
func Defuse(cell string) string {
	if !strings.ContainsAny(cell, formulaStarts) {
		return cell
	}
	return eachPart(cell, func(part string) string {
		if strings.IndexAny(strings.TrimSpace(part), formulaStarts) == 0 {
			return "'" + part
		}
		return part
	})
}

// Restore undoes Defuse.
func Restore(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}
	return eachPart(cell, func(part string) string { return strings.TrimPrefix(part, "'") })
}

func eachPart(cell string, change func(string) string) string {
	var changed strings.Builder
	for cell != "" {
		end := strings.IndexAny(cell, cellBreaks) + 1
		if end == 0 {
			end = len(cell)
		}
		changed.WriteString(change(cell[:end]))
		cell = cell[end:]
	}
	return changed.String()
}
