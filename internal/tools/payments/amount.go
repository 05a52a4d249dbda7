package payments

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// amountReader turns a file's amounts into plain decimals. It learns the decimal mark from those that show it.
type amountReader struct {
	// mark is ".", "," or not yet known. shownBy is the amount that showed it, or empty if the user did.
	mark, shownBy string
}

var (
	withExponent = regexp.MustCompile(`^\d+([.,]\d+)?[eE][-+]?\d\d?$`)
	// Groups have three digits, or two before the last in India.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}([.,' ]\d{2,3})*[.,' ]\d{3}$`)
	// aroundAmount is a sign, brackets, a currency's code or its symbol.
	aroundAmount = regexp.MustCompile(`^((?:[-+−('\p{Sc} ]|[A-Z]{3})*)(.*?)((?:[-)\p{Sc} ]|[A-Z]{3})*)$`)
)

// read gives the sign apart, since systems differ on whether a debit or a refund has it.
func (a *amountReader) read(text string) (amount string, isNegative bool, err error) {
	if strings.Trim(text, "0123456789.,") == "" {
		amount, err = a.readBare(text, text)
		return amount, false, err
	}
	parts := aroundAmount.FindStringSubmatch(strings.Map(plainSpace, text))
	bare := parts[2]
	isNegative = strings.ContainsAny(parts[1]+parts[3], "-−(")
	if withExponent.MatchString(bare) {
		return withoutExponent(strings.Replace(bare, ",", ".", 1)), isNegative, nil
	}
	amount, err = a.readBare(bare, text)
	return amount, isNegative, err
}

// readBare takes the digits and marks of a text.
func (a *amountReader) readBare(bare, text string) (string, error) {
	mark, err := a.markOf(bare)
	if err != nil {
		return "", err
	}
	whole, fraction, hasFraction := strings.Cut(bare, mark)
	if !decimal.IsDigits(whole) && grouped.MatchString(whole) {
		whole = strings.NewReplacer(".", "", ",", "", "'", "", " ", "").Replace(whole)
	}
	if !decimal.IsDigits(whole + fraction) {
		return "", fmt.Errorf("%q is not an amount", text)
	}
	if !hasFraction {
		return whole, nil
	}
	return whole + "." + fraction, nil
}

func plainSpace(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case r == '’':
		return '\''
	}
	return r
}

// withoutExponent takes what withExponent matches.
func withoutExponent(text string) string {
	value, _ := new(big.Rat).SetString(text)
	decimals, _ := value.FloatPrec()
	return value.FloatString(decimals)
}

func (a *amountReader) markOf(text string) (string, error) {
	at := strings.LastIndexAny(text, ".,")
	if at < 0 {
		return ".", nil
	}
	shown := text[at : at+1]
	// 1,250 and 1.250 may have decimals or thousands.
	isOpen := len(text)-at == 4 && at >= 1 && at <= 3 && text[0] != '0' && decimal.IsDigits(text[:at])
	switch {
	case strings.Count(text, shown) > 1:
		shown = map[string]string{".": ",", ",": "."}[shown]
	case isOpen && a.mark != "":
		return a.mark, nil
	case isOpen && shown == ",":
		return "", fmt.Errorf("%q may have decimals or thousands; say which with --decimal-mark , or --decimal-mark . (a point)", text)
	}
	// An open point is taken for the mark. If a comma shows later, the file is refused, and nothing was decided on it.
	switch {
	case a.mark == "":
		a.mark = shown
		a.shownBy = text
	case a.mark != shown && a.shownBy == "":
		return "", fmt.Errorf("%q does not fit --decimal-mark %q", text, a.mark)
	case a.mark != shown:
		return "", fmt.Errorf("%q has another decimal mark than %q before it; give --decimal-mark, or correct the file", text, a.shownBy)
	}
	return a.mark, nil
}
