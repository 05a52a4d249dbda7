// Package secretfile reads a password from a file.
package secretfile

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// Read leaves out a byte-order mark and the line's end. With isHash the text must be a bcrypt hash.
func Read(path string, isHash bool) (string, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text := strings.TrimRight(strings.TrimPrefix(string(raw), "\uFEFF"), "\r\n")
	if isHash {
		text = strings.TrimSpace(text)
	}
	switch {
	case text == "":
		return "", fmt.Errorf("%s is empty", path)
	case strings.ContainsAny(text, "\r\n\x00"):
		return "", fmt.Errorf("%s must hold one line of UTF-8 text", path)
	}
	if _, err := bcrypt.Cost([]byte(text)); isHash && err != nil {
		return "", fmt.Errorf("%s does not hold a bcrypt hash; take what follows the colon from: htpasswd -nBC 10 NAME", path)
	}
	return text, nil
}
