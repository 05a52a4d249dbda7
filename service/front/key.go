package front

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/internal/text/httptext"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// A replay key has parts, separated by commas. These prefixes start the parts that are not in the body.
const (
	HTTPPart  = "http:"
	QueryPart = "query:"
	PathPart  = "path:"
)

// KeyParts splits a replay key.
func KeyParts(key string) []string {
	parts := strings.Split(key, ",")
	for i, part := range parts {
		parts[i] = strings.TrimSpace(part)
	}
	return parts
}

// CheckHTTPPart reports whether a part names a header or a parameter of the query, and says if no request could have that.
func CheckHTTPPart(part string) (isOfHTTP bool, _ error) {
	name, isHeader := strings.CutPrefix(part, HTTPPart)
	switch {
	case isHeader && !httptext.IsHeaderName(name):
		return true, fmt.Errorf("%q is not a header's name; write it as in http:Idempotency-Key", name)
	case isHeader && secrets.IsSecretName(name):
		return true, fmt.Errorf("%s is a secret, and a key is shown to operators", name)
	case part == QueryPart:
		return true, errors.New("write the parameter's name, as in query:reference")
	}
	return isHeader || strings.HasPrefix(part, QueryPart), nil
}

// KeyValue is what a request has for one part of its key. With neither a text nor IsAbsent, the part is repeated or is no text.
type KeyValue struct {
	Text     string
	IsAbsent bool
}

// HTTPKey reads a part that names a header or a parameter of the query.
func (r *Request) HTTPKey(part string) (_ KeyValue, isOfHTTP bool) {
	var values []string
	if name, isHeader := strings.CutPrefix(part, HTTPPart); isHeader {
		values = r.HTTP.Header.Values(name)
	} else if name, isOfQuery := strings.CutPrefix(part, QueryPart); isOfQuery {
		values = r.HTTP.URL.Query()[name]
	} else {
		return KeyValue{}, false
	}
	if len(values) != 1 {
		return KeyValue{IsAbsent: len(values) == 0}, true
	}
	return KeyValue{values[0], values[0] == ""}, true
}

// ArgumentKey reads a part that is a dotted path into the arguments.
func ArgumentKey(args lua.LValue, path string) KeyValue {
	for name := range strings.SplitSeq(path, ".") {
		table, isTable := args.(*lua.LTable)
		if !isTable {
			break
		}
		args = table.RawGetString(name)
		path = strings.TrimPrefix(path[len(name):], ".")
	}
	if args == lua.LNil || args == logic.Marker || args == lua.LString("") {
		return KeyValue{IsAbsent: true}
	}
	text, _ := luaval.ToString(args)
	if path != "" {
		text = ""
	}
	return KeyValue{Text: text}
}

// RunWithoutKey is RunUnkeyed for a request that lacks a key which is optional.
func (r *Request) RunWithoutKey(describe func() *calls.Request, script Script) {
	r.Call.LacksOptionalKey = true
	r.RunUnkeyed(describe, script)
}

var requireCall = regexp.MustCompile(`\brequire[\s(]*["']([^"']+)`)

// Mentions looks at the text of a script, and of the libraries that it requires.
func Mentions(catalog *logic.Catalog, script *logic.File, pattern *regexp.Regexp) bool {
	seen := map[*logic.File]bool{nil: true}
	for files := []*logic.File{script}; len(files) > 0; files = files[1:] {
		if seen[files[0]] {
			continue
		}
		seen[files[0]] = true
		if pattern.MatchString(files[0].Source) {
			return true
		}
		for _, call := range requireCall.FindAllStringSubmatch(files[0].Source, -1) {
			files = append(files, catalog.Library(strings.ReplaceAll(call[1], "/", ".")))
		}
	}
	return false
}

// MayHaveHadKey reports whether a broken script may have keys in the store from before it broke.
func (r *Request) MayHaveHadKey(script *logic.File) bool {
	return r.server.Replay.MayHaveKeys() || strings.Contains(script.Source, "replay_key")
}
