package admin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"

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

// writtenNumber is a telephone number with the marks that people put into one.
var writtenNumber = regexp.MustCompile(`^(?i:tel:)?[+(\p{Zs}]*(\d[-\d().\p{Zs}\p{Pd}/]{6,})$`)

// bareSubscriber is a number as the history stores it. A + that a URL did not escape arrives as a space.
func bareSubscriber(text string) string {
	text = strings.TrimSpace(text)
	number := writtenNumber.FindStringSubmatch(text)
	if number == nil {
		return strings.TrimPrefix(text, "+")
	}
	// The 0 in +44 (0)20 is not dialled from abroad.
	parts := strings.FieldsFunc(strings.Replace(number[1], "(0)", "", 1), func(r rune) bool { return r < '0' || r > '9' })
	return strings.Join(parts, "")
}

func userIn(query url.Values) *string {
	if !query.Has("user") {
		return nil
	}
	return new(query.Get("user"))
}

// zoneIn gives the store's zone unless the query names another.
func (s *Server) zoneIn(query url.Values) (*time.Location, error) {
	if !query.Has("zone") {
		return s.zone(), nil
	}
	zone, err := clock.Zone(query.Get("zone"))
	if err != nil {
		return nil, badField("zone", "zone: %w", err)
	}
	return zone, nil
}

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
func ParseSpan(fromText, toText string, zone *time.Location) (from, to time.Time, err error) {
	from, err = parseMoment("from", fromText, zone)
	if err != nil {
		return from, to, err
	}
	to, err = parseMoment("to", toText, zone)
	if err == nil && toText != "" && !from.Before(to) {
		err = badRequest{fmt.Errorf("to (%s) must be later than from (%s); it is the first moment that is left out", toText, fromText)}
	}
	return from, to, err
}

// parseMoment takes a time that names no zone for one in this zone.
func parseMoment(name, text string, zone *time.Location) (time.Time, error) {
	now := time.Now().In(zone)
	switch text {
	case "":
		return time.Time{}, nil
	case "now":
		return now.UTC(), nil
	case "today":
		return clock.StartOfDay(now, 0).UTC(), nil
	case "yesterday":
		return clock.StartOfDay(now, -1).UTC(), nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return clock.Midnight(day.Year(), day.Month(), day.Day(), zone).UTC(), nil
	}
	// A space stands for the T after the date, or for the + of a zone that a URL did not escape.
	spelt := text
	if date := len(time.DateOnly); len(text) > date && text[date] == ' ' {
		spelt = text[:date] + "T" + text[date+1:]
	}
	spelt = strings.ReplaceAll(strings.ReplaceAll(spelt, " +", "+"), " ", "+")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.ParseInLocation(layout, spelt, zone); err == nil {
			return at.UTC(), nil
		}
	}
	return time.Time{}, badRequest{fmt.Errorf("%s is %q; write 2026-03-01, 2026-03-01T22:00 (both in %s), 2026-03-01T22:00+01:00, yesterday, today or now", name, text, zone)}
}
