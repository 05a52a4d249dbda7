package secrets

import (
	"fmt"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestFilesAsEditorsSaveThem(t *testing.T) {
	for content, want := range map[string]string{
		"pä\n":                              `"pä" <nil> ""`,
		"\uFEFFpä\r\n":                      `"pä" <nil> ""`,
		"\n \npä\n\t\n\n":                   `"pä" <nil> ""`,
		"\xff\xfep\x00\xe4\x00\r\x00\n\x00": `"pä" <nil> ""`,
		"\xfe\xff\x00p\x00\xe4":             `"pä" <nil> ""`,
		"p  \n":                             "counts as part of the password",
		"p\x00w\x00":                        "as UTF-16 has",
		"p\nw\n":                            "must hold one line, and has 2",
		"\r\n":                              "is empty",
	} {
		path := Files{"secret": content}.Write(t, t.TempDir()) + "/secret"
		text, err := Read(path, false)
		Contains(t, fmt.Sprintf("%q %v %q", text, err, Doubt(path, text)), want)
	}
}
