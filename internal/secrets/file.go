// Package secrets reads a password from a file.
package secrets

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

// ReadLines takes UTF-8 or UTF-16, and leaves out empty lines. It gives at least one.
func ReadLines(path string) ([]string, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	raw = charset.WithoutMark(raw)
	lines := strings.FieldsFunc(string(raw), func(r rune) bool { return r == '\r' || r == '\n' })
	if len(lines) > 1 {
		lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" })
	}
	switch {
	case bytes.IndexByte(raw, 0) >= 0:
		return nil, fmt.Errorf("%s has zero bytes, as UTF-16 has; save it as UTF-8", path)
	case len(lines) == 0:
		return nil, fmt.Errorf("%s is empty", path)
	}
	return lines, nil
}

// Read is ReadLines for a file of one line. With isHash the text must be a bcrypt hash.
func Read(path string, isHash bool) (string, error) {
	lines, err := ReadLines(path)
	if err != nil {
		return "", err
	}
	if len(lines) > 1 {
		return "", fmt.Errorf("%s must hold one line, and has %d", path, len(lines))
	}
	text := lines[0]
	if isHash {
		text = strings.TrimSpace(text)
	}
	if _, err := bcrypt.Cost([]byte(text)); isHash && err != nil {
		return "", fmt.Errorf("%s does not hold a bcrypt hash; take what follows the colon from: htpasswd -nBC 10 NAME", path)
	}
	return text, nil
}

// Doubt says why a password from a file may not be the one that was meant, or gives "". Spaces stay, since a password may have them.
func Doubt(path, password string) string {
	if password == strings.TrimSpace(password) {
		return ""
	}
	return path + " has a space at the start or end of its line, and that counts as part of the password"
}
