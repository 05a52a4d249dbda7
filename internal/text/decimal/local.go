package decimal

import (
	"errors"
	"regexp"
	"strings"
)

var (
	// An amount has groups of three digits or none, and then perhaps decimals.
	withPoint = regexp.MustCompile(`^(-?)(\d+|[1-9]\d{0,2}(?:[, '’\x{a0}\x{202f}]\d{3})+)(?:\.(\d+))?$`)
	withComma = regexp.MustCompile(`^(-?)(\d+|[1-9]\d{0,2}(?:[. '’\x{a0}\x{202f}]\d{3})+)(?:,(\d+))?$`)
)

// FromLocal reads an amount as people write it. The mark is "." or ",". If it is empty, the amount must have only one reading.
func FromLocal(text, mark string) (string, error) {
	byPoint, byComma := plain(withPoint, text), plain(withComma, text)
	switch mark {
	case ".":
		byComma = ""
	case ",":
		byPoint = ""
	}
	switch {
	case byPoint == "" && byComma == "" && mark != "":
		return "", errors.New("that is not an amount such as 1" + mark + "50")
	case byPoint == "" && byComma == "":
		return "", errors.New("that is not an amount such as 1.50 or 1,50")
	case byPoint == "":
		return byComma, nil
	case byComma == "" || byComma == byPoint:
		return byPoint, nil
	}
	return "", errors.New("it may be " + byPoint + " or " + byComma + `; give decimal = "." or decimal = ","`)
}

// HasTwoReadings reports whether a text such as 1.200 may have decimals or thousands.
func HasTwoReadings(text string) bool {
	mark := len(text) - len(".000")
	if mark < 1 || text[mark] != '.' && text[mark] != ',' {
		return false
	}
	return withPoint.MatchString(text) && withComma.MatchString(text)
}

// A sign for cents is none of these, since the amount would then be a hundredth.
var withCurrency = regexp.MustCompile(`^([A-Z]{3}|[A-Z]{0,2}[^\P{Sc}¢￠])?\p{Zs}*(-?\d.*?)\p{Zs}*([A-Z]{3}|[^\P{Sc}¢￠])?$`)

// CutCurrency takes a currency's sign or code off the start or the end of an amount.
func CutCurrency(text string) (amount, currency string) {
	parts := withCurrency.FindStringSubmatch(text)
	if parts == nil || parts[1] != "" && parts[3] != "" {
		return text, ""
	}
	return parts[2], parts[1] + parts[3]
}

// plain gives "" for a text that the form does not match.
func plain(form *regexp.Regexp, text string) string {
	parts := form.FindStringSubmatch(text)
	if parts == nil {
		return ""
	}
	whole := strings.Join(strings.FieldsFunc(parts[2], func(r rune) bool { return r < '0' || r > '9' }), "")
	return strings.TrimSuffix(parts[1]+whole+"."+parts[3], ".")
}
