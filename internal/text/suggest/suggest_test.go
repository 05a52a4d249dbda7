package suggest

import (
	"slices"
	"testing"
)

func TestHint(t *testing.T) {
	known := slices.Values([]string{"Rating-Group", "remote_host", "remote_port", "name"})
	for name, want := range map[string]string{
		"Rating-Grup": " (did you mean Rating-Group?)",
		"REMOTE_HOST": " (did you mean remote_host?)",
		"anme":        " (did you mean name?)",
		"colour":      "",
		"":            "",
	} {
		if got := Hint(name, known); got != want {
			t.Errorf("Hint(%q) = %q, want %q", name, got, want)
		}
	}
}
