package charset_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/text/charset"
)

func TestAMarkDecidesThenTheNameAndNothingIsGuessed(t *testing.T) {
	late := strings.Repeat("a\n", 2000)
	for _, c := range []struct{ raw, name, want string }{
		{"é\uFFFD", "", "é\uFFFD"},
		{late + "é", "", late + "é"},
		{"\xEF\xBB\xBFé", "windows-1252", "é"},
		{"\xFF\xFE\xE9\x00", "", "é"},
		{"\xFE\xFF\x00\xE9", "ISO-8859-1", "é"},
		{"\xE9\x80", "Windows-1252", "é€"},
		{"\xE9", "cp1251", "й"},
		{"\xE9\x00", "UTF-16LE", "é"},
	} {
		text, err := charset.Decode([]byte(c.raw), c.name)
		Equal(t, fmt.Sprint(text, err), c.want+"<nil>")
		stream, err := charset.NewReader(strings.NewReader(c.raw), c.name)
		Must(t, err)
		read, err := io.ReadAll(stream)
		Equal(t, fmt.Sprint(string(read), err), c.want+"<nil>")
	}
	for _, c := range []struct{ raw, name, want string }{
		{late + "\xE9", "", "line 2001: byte 0xE9 is not valid UTF-8"},
		{"\xEF\xBB\xBF\xE9", "windows-1252", "byte 0xE9"},
		{"\xFF\xFE\x00\xD8a\x00", "", "not valid in its encoding"},
		{"a", "klingon", `unknown character encoding "klingon"`},
	} {
		_, err := charset.Decode([]byte(c.raw), c.name)
		Contains(t, fmt.Sprint(err), c.want)
	}
}
