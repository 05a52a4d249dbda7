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
	if text != "" && !s.AddTimes(text, 1) {
		return fmt.Errorf("%q is not an amount", text)
	}
	return nil
}

// AddTimes adds an amount so many times, which may be less than none. It reports false, and adds nothing, for any other text.
func (s *Sum) AddTimes(text string, times int) bool {
	whole, fraction, _ := strings.Cut(text, ".")
	if !IsDigits(whole + fraction) {
		return false
	}
	s.widen(len(fraction))
	var added big.Int
	added.SetString(whole+fraction+strings.Repeat("0", s.scale-len(fraction)), 10)
	s.digits.Add(&s.digits, added.Mul(&added, big.NewInt(int64(times))))
	return true
}

func (s *Sum) widen(scale int) {
	for ; s.scale < scale; s.scale++ {
		s.digits.Mul(&s.digits, big.NewInt(10))
	}
}

// Like gives the sum at least the decimals of another.
func (s *Sum) Like(other *Sum) *Sum {
	s.widen(other.scale)
	return s
}

// Compare orders two decimals. Any other text counts as 0.
func Compare(a, b string) int {
	var difference Sum
	difference.AddTimes(a, 1)
	difference.AddTimes(b, -1)
	return difference.digits.Sign()
}

// String has as many decimals as the longest that was added.
func (s *Sum) String() string {
	text := s.digits.String()
	if s.scale == 0 {
		return text
	}
	digits := strings.TrimPrefix(text, "-")
	text = text[:len(text)-len(digits)] + strings.Repeat("0", max(0, s.scale+1-len(digits))) + digits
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
