package decimal

import (
	"errors"
	"strconv"
	"strings"
)

// maxExponent keeps a short number from growing into a long text.
const maxExponent = 100

// WithoutExponent spells a JSON number as XML Schema's decimal does, digit for digit. Encoders write 0.0000001 as 1e-7.
func WithoutExponent(number string) (string, error) {
	at := strings.IndexAny(number, "eE")
	if at < 0 {
		return number, nil
	}
	exponent, err := strconv.Atoi(number[at+1:])
	if err != nil || exponent < -maxExponent || exponent > maxExponent {
		return number, errors.New("the exponent is too large")
	}
	mantissa := strings.TrimPrefix(number[:at], "-")
	sign := number[:at-len(mantissa)]
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits, point := whole+fraction, len(whole)+exponent
	switch {
	case point <= 0:
		return sign + "0." + strings.Repeat("0", -point) + digits, nil
	case point >= len(digits):
		return sign + digits + strings.Repeat("0", point-len(digits)), nil
	}
	return sign + digits[:point] + "." + digits[point:], nil
}
