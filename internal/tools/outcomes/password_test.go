package outcomes

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestTheGeneratedPasswordStaysOnThisMachine(t *testing.T) {
	dir := Files{"first": "one\n", "second": "two\n"}.Write(t, t.TempDir())
	files := []string{filepath.Join(dir, "absent"), filepath.Join(dir, "first"), filepath.Join(dir, "second")}
	Must(t, os.Chmod(files[1], 0o600))
	Must(t, os.Chmod(files[2], 0o600))
	for address, want := range map[string]string{
		"http://127.0.0.1:8088":              "one",
		"https://localhost:8088/":            "one",
		"http://[::1]:8088":                  "one",
		"https://gw.example.net:8088":        "",
		"http://192.0.2.1:8088":              "",
		"http://localhost.example.net":       "",
		"http://127.0.0.1:80@gw.example.net": "",
		"127.0.0.1:8088":                     "",
	} {
		c := Client{URL: address}
		c.UseGeneratedPassword(files)
		Equal(t, c.Password, want)
		Contains(t, c.PasswordAdvice, "--password-file")
	}
}
