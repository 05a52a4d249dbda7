package wsdl

import (
	"cmp"
	"strings"
)

// Decimals are judged as text: a caller may send a million digits, and money must not pass through a float.

func cutSign(text string) (negative bool, rest string) {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[0] == '-', text[1:]
	}
	return false, text
}

func isDecimal(text string) bool {
	_, text = cutSign(text)
	digits, points := 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case c == '.':
			points++
		case c >= '0' && c <= '9':
			digits++
		default:
			return false
		}
	}
	return digits > 0 && points <= 1
}

// splitDecimal drops the zeros that do not count. Zero is never negative.
func splitDecimal(text string) (negative bool, whole, fraction string) {
	negative, text = cutSign(text)
	whole, fraction, _ = strings.Cut(text, ".")
	whole = strings.TrimLeft(whole, "0")
	fraction = strings.TrimRight(fraction, "0")
	return negative && (whole != "" || fraction != ""), whole, fraction
}

// CanonicalDecimal gives all spellings of one valid decimal or integer the same text.
func CanonicalDecimal(text string) string {
	negative, whole, fraction := splitDecimal(text)
	text = strings.TrimSuffix(cmp.Or(whole, "0")+"."+fraction, ".")
	if negative {
		return "-" + text
	}
	return text
}

func compareDecimals(a, b string) int {
	aNegative, aWhole, aFraction := splitDecimal(a)
	bNegative, bWhole, bFraction := splitDecimal(b)
	order := 1
	if aNegative == bNegative {
		order = cmp.Or(cmp.Compare(len(aWhole), len(bWhole)), strings.Compare(aWhole, bWhole), strings.Compare(aFraction, bFraction))
	}
	if aNegative {
		return -order
	}
	return order
}
