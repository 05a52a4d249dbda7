package admin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
)

// strictQuery refuses what it does not understand, since a filter that is passed over would select everything.
func strictQuery(r *http.Request, known ...string) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest{fmt.Errorf("%w; write a semicolon as %%3B, and a percent sign as %%25", err)}
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch {
		case !slices.Contains(known, name):
			hint := suggest.Hint(name, slices.Values(known))
			return nil, badRequest{fmt.Errorf("unknown filter %q%s; this route takes %s", name, hint, cmp.Or(strings.Join(known, ", "), "none"))}
		case len(query[name]) > 1:
			return nil, badRequest{fmt.Errorf("%s is given more than once", name)}
		case query.Get(name) == "" && !slices.Contains([]string{"user", "limit", "after", "before"}, name):
			return nil, badRequest{fmt.Errorf("%s is empty; give it a value, or leave it out", name)}
		}
	}
	if query.Has("subscriber") && bareSubscriber(query.Get("subscriber")) == "" {
		return nil, badRequest{fmt.Errorf("subscriber has no number in %q", query.Get("subscriber"))}
	}
	return query, nil
}

// bareSubscriber is a number as the history stores it. A + that a URL did not escape arrives as a space.
func bareSubscriber(text string) string { return strings.TrimPrefix(strings.TrimSpace(text), "+") }

func checkChoice[T ~string](query url.Values, name string, choices ...T) error {
	if query.Has(name) && !slices.Contains(choices, T(query.Get(name))) {
		return badRequest{fmt.Errorf("%s is %q, and must be one of %v", name, query.Get(name), choices)}
	}
	return nil
}

func limitIn(query url.Values) (int, error) {
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(defaultPage)))
	if err != nil || limit < 1 || limit > maxPage {
		return 0, badRequest{fmt.Errorf("limit must be a whole number from 1 to %d", maxPage)}
	}
	return limit, nil
}

// linkNext leads to the next page, with the same filters.
func linkNext(w http.ResponseWriter, path string, query url.Values, cursorName, cursor string) {
	next := maps.Clone(query)
	next.Del(cursorName)
	w.Header().Set("Link", fmt.Sprintf(`<%s?%s&%s=%s>; rel="next"`, path, next.Encode(), cursorName, url.QueryEscape(cursor)))
}

// ParseSpan reads the values of from and to. One that is empty gives the zero time.
func ParseSpan(fromText, toText string) (from, to time.Time, err error) {
	from, err = parseMoment("from", fromText)
	if err != nil {
		return from, to, err
	}
	to, err = parseMoment("to", toText)
	if err == nil && toText != "" && !from.Before(to) {
		err = badRequest{fmt.Errorf("to (%s) must be later than from (%s); it is the first moment that is left out", toText, fromText)}
	}
	return from, to, err
}

// parseMoment takes a time without a zone for UTC.
func parseMoment(name, text string) (time.Time, error) {
	today := time.Now().UTC().Truncate(24 * time.Hour)
	switch text {
	case "":
		return time.Time{}, nil
	case "now":
		return time.Now().UTC(), nil
	case "today":
		return today, nil
	case "yesterday":
		return today.AddDate(0, 0, -1), nil
	}
	// A space stands for the T after the date, or for the + of a zone that a URL did not escape.
	spelt := text
	if date := len(time.DateOnly); len(text) > date && text[date] == ' ' {
		spelt = text[:date] + "T" + text[date+1:]
	}
	spelt = strings.ReplaceAll(strings.ReplaceAll(spelt, " +", "+"), " ", "+")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, spelt); err == nil {
			return at.UTC(), nil
		}
	}
	return time.Time{}, badRequest{fmt.Errorf("%s is %q; write 2026-03-01, 2026-03-01T22:00 (both UTC), 2026-03-01T22:00+01:00, yesterday, today or now", name, text)}
}
