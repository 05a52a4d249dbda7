package credit

import (
	_ "embed"
	"errors"
	"strconv"
	"strings"
	"sync"
)

// currenciesTSV is the list of ISO 4217. Where two codes share a number, the later row is the current one.
//
//go:embed currencies.tsv
var currenciesTSV string

// Currency is an entry of ISO 4217.
type Currency struct {
	Code   string // such as EUR; the number, for a currency that is not in the list
	Number uint32
	// Decimals is that of the minor unit. It is 0 with AnyDecimals for the codes that have none, such as XXX.
	Decimals    int
	AnyDecimals bool
}

// currencies finds an entry by its code or its three digits.
var currencies = sync.OnceValue(func() map[string]Currency {
	all := map[string]Currency{}
	_, rows, _ := strings.Cut(currenciesTSV, "\n")
	for row := range strings.Lines(rows) {
		cells := strings.Fields(row)
		number, _ := strconv.Atoi(cells[1])
		decimals, err := strconv.Atoi(cells[2])
		c := Currency{cells[0], uint32(number), decimals, err != nil}
		all[cells[0]], all[cells[1]] = c, c
	}
	return all
})

// ParseCurrency takes a code such as EUR, or a number such as 978. A number need not be in the list.
func ParseCurrency(text string) (Currency, error) {
	if c, ok := currencies()[text]; ok {
		return c, nil
	}
	if number, err := strconv.ParseUint(text, 10, 32); err == nil {
		return currencyOf(uint32(number)), nil
	}
	if c, ok := currencies()[strings.ToUpper(strings.TrimSpace(text))]; ok {
		return c, nil
	}
	return Currency{}, errors.New("currency must be a code of ISO 4217, such as EUR")
}

func currencyOf(number uint32) Currency {
	digits := strconv.FormatUint(uint64(number), 10)
	digits = strings.Repeat("0", max(0, 3-len(digits))) + digits
	if c, ok := currencies()[digits]; ok {
		return c
	}
	return Currency{Code: digits, Number: number, AnyDecimals: true}
}
