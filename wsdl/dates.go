package wsdl

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// dateForm is the layout of a date type, without its zone.
type dateForm struct{ layout, example string }

var dateForms = map[string]dateForm{
	"dateTime": {"2006-01-02T15:04:05", "2026-01-05T10:00:00Z"}, "date": {"2006-01-02", "2026-01-05"}, "time": {"15:04:05", "10:00:00"},
	"gYearMonth": {"2006-01", "2026-01"}, "gYear": {"2006", "2026"},
	"gMonthDay": {"--01-02", "--01-05"}, "gDay": {"---02", "---05"}, "gMonth": {"--01", "--01"},
}

var (
	zoneForm     = regexp.MustCompile(`^(\.\d+)?(Z|[+-](?:0\d|1[0-3]):[0-5]\d|[+-]14:00)?$`)
	durationForm = regexp.MustCompile(`^(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$`)
)

func dateType(s *Simple, form dateForm) *Simple {
	s.examples = []string{form.example}
	s.valid = func(text string) bool {
		_, ok := form.parse(text)
		return ok
	}
	s.order = func(a, b string) int {
		first, _ := form.parse(a)
		second, _ := form.parse(b)
		return first.Compare(second)
	}
	return s
}

// parse takes the years 0001 to 9999, and reads a value without a zone as UTC.
func (f dateForm) parse(text string) (time.Time, bool) {
	if len(text) < len(f.layout) || strings.HasPrefix(text, "0000") {
		return time.Time{}, false
	}
	suffix := zoneForm.FindStringSubmatch(text[len(f.layout):])
	if suffix == nil || suffix[1] != "" && !strings.HasSuffix(f.layout, ":05") {
		return time.Time{}, false
	}
	layout := f.layout
	if suffix[2] != "" {
		layout += "Z07:00"
	}
	// XML Schema allows 24:00:00 for the end of a day; Go does not.
	before, after, endOfDay := strings.Cut(text, "24:00:00")
	if endOfDay && strings.Trim(suffix[1], ".0") == "" {
		instant, err := time.Parse(layout, before+"00:00:00"+after)
		return instant.AddDate(0, 0, 1), err == nil
	}
	instant, err := time.Parse(layout, text)
	return instant, err == nil
}

func isDuration(text string) bool {
	return durationForm.MatchString(text) && !strings.HasSuffix(text, "P") && !strings.HasSuffix(text, "T")
}

// compareDurations gives years and months their average length.
func compareDurations(a, b string) int {
	const day = 86400
	seconds := func(text string) (total float64) {
		parts := durationForm.FindStringSubmatch(text)
		if parts == nil {
			return 0
		}
		for i, unit := range []float64{365.2425 * day, 30.436875 * day, day, 3600, 60, 1} {
			n, _ := strconv.ParseFloat(parts[2+i], 64)
			total += n * unit
		}
		if parts[1] != "" {
			return -total
		}
		return total
	}
	return cmp.Compare(seconds(a), seconds(b))
}
