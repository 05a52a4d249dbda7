package front

import (
	"fmt"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestNoUserTakesTheWholeShare(t *testing.T) {
	share, u := &share{Capacity: 100}, newUsers(nil)
	takes := func(name string, rivals bool) (count int) {
		for count < 200 && u.Vouched(name, "").admit(share, rivals) == nil {
			count++
		}
		return count
	}
	Equal(t, fmt.Sprint(takes("a", true), takes("b", true), takes("c", true), takes("alone", false)), "75 18 5 200")
}
