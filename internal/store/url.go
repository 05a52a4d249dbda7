package store

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strconv"
)

var errMalformedURL = errors.New("the URL is malformed; percent-encode the special characters in its password")

func resolve(dir, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// takeNumber removes one of our own parameters from a query.
func takeNumber(query url.Values, name string, fallback int) (int, error) {
	if !query.Has(name) {
		return fallback, nil
	}
	defer query.Del(name)
	n, err := strconv.ParseUint(query.Get(name), 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%s must be a whole number", name)
	}
	return int(n), nil
}
