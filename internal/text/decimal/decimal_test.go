package decimal

import (
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestSumsAreExact(t *testing.T) {
	var sum Sum
	for _, step := range [][2]string{{"", "0"}, {"0.1", "0.1"}, {"0.02", "0.12"}, {"92233720368547758080", "92233720368547758080.12"}} {
		testkit.Must(t, sum.Add(step[0]))
		testkit.Equal(t, sum.String(), step[1])
	}
	testkit.Equal(t, sum.Add("1e3") != nil, true)
}

func TestEqualGoesByValue(t *testing.T) {
	for pair, want := range map[[2]string]bool{{"1.50", "01.5"}: true, {"0", ".00"}: true, {"10", "1"}: false, {"", "0"}: false, {"0", ""}: false} {
		testkit.Equal(t, Equal(pair[0], pair[1]), want)
	}
}
