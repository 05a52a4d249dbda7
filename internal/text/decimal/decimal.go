// Package decimal adds and compares amounts that are written as plain decimals, with no rounding and no limit.
package decimal

import (
	"fmt"
	"math/big"
	"strings"
)

// Sum is a running total. The zero value is 0.
type Sum struct {
	digits big.Int
	scale  int
}

// Add takes digits with an optional point. An empty text adds nothing.
func (s *Sum) Add(text string) error {
	if text == "" {
		return nil
	}
	whole, fraction, _ := strings.Cut(text, ".")
	if !IsDigits(whole + fraction) {
		return fmt.Errorf("%q is not an amount", text)
	}
	for ; s.scale < len(fraction); s.scale++ {
		s.digits.Mul(&s.digits, big.NewInt(10))
	}
	var added big.Int
	added.SetString(whole+fraction+strings.Repeat("0", s.scale-len(fraction)), 10)
	s.digits.Add(&s.digits, &added)
	return nil
}

// String has as many decimals as the longest that was added.
func (s *Sum) String() string {
	text := s.digits.String()
	if s.scale == 0 {
		return text
	}
	text = strings.Repeat("0", max(0, s.scale+1-len(text))) + text
	return text[:len(text)-s.scale] + "." + text[len(text)-s.scale:]
}

// IsDigits reports whether a text has one or more digits, and nothing else.
func IsDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// Equal reports whether two decimals have the same value. An empty text equals nothing.
func Equal(a, b string) bool {
	aWhole, aFraction := significant(a)
	bWhole, bFraction := significant(b)
	return a != "" && b != "" && aWhole == bWhole && aFraction == bFraction
}

func significant(text string) (whole, fraction string) {
	whole, fraction, _ = strings.Cut(text, ".")
	return strings.TrimLeft(whole, "0"), strings.TrimRight(fraction, "0")
}
