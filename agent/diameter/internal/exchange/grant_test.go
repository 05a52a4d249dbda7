package exchange

import (
	"testing"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestOnlyWhatCanBeDividedIsGrantedInPart(t *testing.T) {
	for amount, want := range map[string]bool{"0.01": false, "0.02": true} {
		asked, _ := credit.QuantityIn(amount, "EUR")
		testkit.Equal(t, grantOfHalf(&credit.Order{}, &asked) != nil, want)
	}
}
