package ocs

import (
	"fmt"
	"math/big"
	"strings"
	"sync"
)

// Amounts are whole millionths of the currency's unit.
const (
	decimals = 6
	// maxExponent keeps a request from asking for a number with billions of digits.
	maxExponent = 32
)

// Result codes of RFC 4006, section 9.1.
const (
	creditLimitReached = 4012
	userUnknown        = 5030
	ratingFailed       = 5031
)

// Requested-Action values of RFC 4006, section 8.41.
const (
	directDebiting = 0
	refundAccount  = 1
	checkBalance   = 2
	priceEnquiry   = 3
)

// Accounts holds balances in memory. Several servers may share it, as the nodes of one OCS do.
type Accounts struct {
	mu       sync.Mutex
	balances map[string]int64 // without what is held
	holds    map[string]*hold // by Session-Id
}

// NewAccounts takes each subscriber's opening balance as a decimal string.
func NewAccounts(opening map[string]string) (*Accounts, error) {
	accounts := &Accounts{balances: map[string]int64{}, holds: map[string]*hold{}}
	for subscriber, text := range opening {
		balance, ok := parseAmount(text)
		if !ok {
			return nil, fmt.Errorf("the balance %q of %s is not an amount such as 12.50", text, subscriber)
		}
		accounts.balances[subscriber] = balance
	}
	return accounts, nil
}

// ParseQuota reads a decimal string for Options.Quota.
func ParseQuota(text string) (int64, error) {
	quota, ok := parseAmount(text)
	if !ok || quota == 0 {
		return 0, fmt.Errorf("%q is not an amount above zero, such as 2.50", text)
	}
	return quota, nil
}

func parseAmount(text string) (int64, bool) {
	if strings.Trim(text, "0123456789.") != "" {
		return 0, false
	}
	amount, ok := new(big.Rat).SetString(text)
	if !ok {
		return 0, false
	}
	return millionths(amount)
}

func millionths(amount *big.Rat) (int64, bool) {
	scaled := new(big.Rat).Mul(amount, power(decimals))
	return scaled.Num().Int64(), scaled.IsInt() && scaled.Num().IsInt64() && scaled.Sign() >= 0
}

func power(exponent int) *big.Rat {
	result, _ := new(big.Rat).SetString(fmt.Sprintf("1e%d", exponent))
	return result
}

func formatAmount(amount int64) string {
	return strings.TrimSuffix(strings.TrimRight(big.NewRat(amount, 1e6).FloatString(decimals), "0"), ".")
}

// apply carries out an action, and returns the amount that it came to and the balance after it. refusal is 0 or a result code.
// With a step above 0, a debit that the balance does not cover takes as many whole steps as it does.
func (a *Accounts) apply(subscriber string, action int32, amount, step int64) (moved, balance int64, refusal uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	balance, known := a.balances[subscriber]
	if action == directDebiting && amount > balance && step > 0 && balance >= step {
		amount = balance - balance%step
	}
	switch {
	case !known:
		return 0, 0, userUnknown
	case action == directDebiting && amount > balance:
		return 0, balance, creditLimitReached
	case action == directDebiting:
		balance -= amount
	case action == refundAccount && balance+amount < balance:
		return 0, balance, ratingFailed
	case action == refundAccount:
		balance += amount
	}
	a.balances[subscriber] = balance
	return amount, balance, 0
}
