package front

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// These bound what a caller's data adds to a record or a trace.
const (
	maxShownValues = 50
	maxShownBytes  = 256
)

// Clip keeps the start of a caller's text.
func Clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxShownBytes)], "\uFFFD")
}

// Flatten lists values by their dotted paths, and hides those that have a secret's name.
func Flatten(into map[string]string, path string, value lua.LValue) {
	table, isTable := value.(*lua.LTable)
	switch {
	case len(into) >= maxShownValues:
	case secrets.IsSecretName(path):
		into[Clip(path)] = "(hidden)"
	case !isTable:
		text, isText := luaval.ToString(value)
		if !isText {
			text = logic.Inspect(value)
		}
		into[Clip(path)] = Clip(text)
	default:
		if path != "" && path != "?" {
			path += "."
		}
		for name, item := range luaval.Pairs(table) {
			Flatten(into, path+name.String(), item)
		}
	}
}

// ShowValues gives a line to each.
func ShowValues(values map[string]string) string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(values)) {
		fmt.Fprintf(&text, "%s = %s\n", name, values[name])
	}
	return text.String()
}

// ShowJSON lists a body's values without its secrets. It gives "" for any other body, since it cannot know where that has secrets.
func ShowJSON(body string) string {
	values := map[string]string{}
	if value, err := logic.ReadArguments(body); err == nil {
		Flatten(values, "", value)
	}
	return ShowValues(values)
}
