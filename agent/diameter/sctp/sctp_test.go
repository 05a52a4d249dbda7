package sctp

import (
	"fmt"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// The tests that need SCTP are in test/sctp.
func TestWithoutSCTPEveryErrorSaysWhatToLoad(t *testing.T) {
	if Check() == nil {
		t.Skip("this kernel has SCTP")
	}
	_, dialling := Dial(t.Context(), nil, []string{"127.0.0.1", "::1"}, 3868)
	_, listening := Listen([]string{"127.0.0.1"}, 0)
	_, listeningEverywhere := Listen(nil, 0)
	for _, err := range []error{Check(), dialling, listening, listeningEverywhere} {
		testkit.Contains(t, fmt.Sprint(err), "modprobe sctp")
	}
}
