package config

import (
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// maxSeconds is ten years, and far from overflowing a time.Duration.
const maxSeconds = 10 * 365 * 86400

var variable = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_][A-Za-z0-9_]*)(:-(?:\$\{[A-Za-z_][A-Za-z0-9_]*:-[^}]*\}|[^}])*)?\}|\$\{`)

// settings are an application's parameters or an element's attributes. Reading
// one makes its name known; finish reports those that nothing read.
type settings struct {
	r      *reader
	node   *xmltree.Node
	kind   string
	values map[string]setting
	known  []string
	// strict makes every unknown name an error.
	strict bool
}

type setting struct {
	value string
	node  *xmltree.Node
}

func (r *reader) attributes(node *xmltree.Node) *settings {
	s := &settings{r: r, node: node, kind: "attribute", values: map[string]setting{}}
	for _, attr := range node.Attrs {
		if attr.Space == "" {
			s.values[attr.Name] = setting{attr.Value, node}
		}
	}
	return s
}

func (r *reader) parameters(application *xmltree.Node) *settings {
	s := &settings{r: r, node: application, kind: "parameter", values: map[string]setting{}}
	for _, node := range r.items(application, "parameters", "parameter") {
		name := strings.TrimSpace(node.Attr("name"))
		value, hasValue := node.Lookup("", "value")
		if earlier, twice := s.values[name]; twice {
			r.fail(node, "parameter %q is already set on line %d", name, r.place(earlier.node).Line)
		} else if name == "" || !hasValue {
			r.fail(node, `a parameter is written <parameter name="..." value="..."/>`)
		} else {
			s.values[name] = setting{value, node}
		}
	}
	return s
}

func (s *settings) finish() {
	for _, name := range slices.Sorted(maps.Keys(s.values)) {
		if slices.Contains(s.known, name) || name == "libs" || strings.Contains(name, "buffer") {
			continue
		}
		report := s.r.warn
		if s.strict || isVital(name) {
			report = s.r.fail
		}
		report(s.values[name].node, "unknown %s %q%s", s.kind, name, suggest.Hint(name, slices.Values(s.known)))
	}
}

func (s *settings) at(name string) *xmltree.Node {
	if given, ok := s.values[name]; ok {
		return given.node
	}
	return s.node
}

func (s *settings) place(name string) Place { return s.r.place(s.at(name)) }

func (s *settings) fail(name, format string, args ...any) {
	s.r.fail(s.at(name), name+": "+format, args...)
}

func (s *settings) has(name string) bool {
	_, ok := s.values[name]
	return ok
}

// exact returns a value with its variables expanded and its spaces kept.
func (s *settings) exact(name string) string {
	s.known = append(s.known, name)
	return s.expand(name, s.values[name].value)
}

// innerVariable is the only form that a default may hold. Any other "${" there is text.
var innerVariable = regexp.MustCompile(`\$\{[A-Za-z_][A-Za-z0-9_]*:-[^}]*\}`)

func (s *settings) expand(name, text string) string {
	return variable.ReplaceAllStringFunc(text, func(match string) string {
		parts := variable.FindStringSubmatch(match)
		key, fallback := parts[1], parts[2]
		value, set := s.r.env(key)
		switch {
		case match == "$${":
			return "${"
		case key == "":
			s.fail(name, "a variable is written ${NAME} or ${NAME:-default}; write $${ for the text ${")
		case value == "" && fallback != "":
			return innerVariable.ReplaceAllStringFunc(fallback[len(":-"):], func(inner string) string { return s.expand(name, inner) })
		case !set:
			s.fail(name, "variable %s is not set; set it, or write ${%[1]s:-default}", key)
		}
		return value
	})
}

// text gives the fallback for an absent or empty value.
func (s *settings) text(name, fallback string) string {
	if value := strings.TrimSpace(s.exact(name)); value != "" {
		return value
	}
	return fallback
}

// eitherName gives the name to read of a setting that n2svcd has renamed. Both may be given if they agree.
func (s *settings) eitherName(older, newer string) string {
	s.known = append(s.known, older, newer)
	switch {
	case !s.has(newer):
		return older
	case !s.has(older):
		return newer
	}
	olderValue, newerValue := s.text(older, ""), s.text(newer, "")
	if newerValue == "" {
		return older
	}
	if olderValue != "" && olderValue != newerValue {
		s.fail(newer, "%q differs from %s, its older name, which is %q; keep one of them", newerValue, older, olderValue)
	}
	return newer
}

func (s *settings) required(name string) string {
	before := len(s.r.problems)
	value := s.text(name, "")
	if value == "" && len(s.r.problems) == before {
		s.r.fail(s.at(name), "<%s> needs the %s %s", s.node.Name, s.kind, name)
	}
	return value
}

// list splits a value at commas and spaces.
func (s *settings) list(name, fallback string) []string {
	return strings.Fields(strings.ReplaceAll(s.text(name, fallback), ",", " "))
}

func (s *settings) path(name string) string { return s.r.resolve(s.text(name, "")) }

func (r *reader) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(r.file.Path), path)
}

func (s *settings) boolean(name string, fallback bool) bool {
	switch text := s.text(name, ""); strings.ToLower(text) {
	case "":
	case "1", "y", "yes", "on", "t", "true":
		return true
	case "0", "n", "no", "off", "f", "false":
		return false
	default:
		s.fail(name, "%q is not a boolean; write yes or no", text)
	}
	return fallback
}

func (s *settings) integer(name string, fallback, low, high int) int {
	if text := s.text(name, ""); text != "" {
		return s.parseInteger(name, text, low, high)
	}
	return fallback
}

func (s *settings) parseInteger(name, text string, low, high int) int {
	n, err := strconv.Atoi(text)
	if err != nil || n < low || n > high {
		s.fail(name, "%q is not a whole number from %d to %d", text, low, high)
		return low
	}
	return n
}

func (s *settings) uint32(name string) uint32 { return uint32(s.integer(name, 0, 0, math.MaxUint32)) }

func (s *settings) seconds(name string, fallback time.Duration) time.Duration {
	text := s.text(name, "")
	if text == "" {
		return fallback
	}
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || !(seconds >= 0.001 && seconds <= maxSeconds) {
		s.fail(name, "%q is not a time; write seconds above 0, such as 5 or 0.25", text)
		return fallback
	}
	return time.Duration(seconds * float64(time.Second))
}
