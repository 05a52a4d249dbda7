package rest

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/front"
)

// These parts of a stored reply are part of the replay record's format. A fault of the gateway's own has none of them.
const (
	statusPart  = "rest_status"
	headersPart = "rest_headers"
	typePart    = "rest_type"
	// base64Part has a body that is not UTF-8, in place of the reply's own.
	base64Part = "rest_base64"
)

// SideOf says whose fault a status is, in the words that SOAP and JSON callers get.
func SideOf(status int) string {
	switch {
	case status < http.StatusBadRequest:
		return ""
	case status < http.StatusInternalServerError && status != http.StatusTooManyRequests:
		return "Client"
	}
	return "Server"
}

func (r *reply) stored() calllog.Reply {
	stored := calllog.Reply{Code: SideOf(r.status), Reason: r.reason}
	if r.refusal != nil {
		return stored
	}
	stored.Parts = map[string]string{statusPart: strconv.Itoa(r.status), typePart: r.mediaType}
	if len(r.headers) > 0 {
		stored.Parts[headersPart] = url.Values(r.headers).Encode()
	}
	if utf8.ValidString(r.body) {
		stored.Body = r.body
	} else {
		stored.Parts[base64Part] = base64.StdEncoding.EncodeToString([]byte(r.body))
	}
	return stored
}

func fromStored(stored *calllog.Reply) *reply {
	status, err := strconv.Atoi(stored.Parts[statusPart])
	switch {
	case err != nil && stored.Code == "Client":
		return refused(&front.Refusal{Status: http.StatusBadRequest, Reason: stored.Reason})
	case err != nil:
		return refused(&front.Refusal{Status: http.StatusInternalServerError, Reason: stored.Reason})
	}
	headers, _ := url.ParseQuery(stored.Parts[headersPart])                // the gateway has written it
	binary, _ := base64.StdEncoding.DecodeString(stored.Parts[base64Part]) // likewise
	return &reply{status: status, headers: http.Header(headers), mediaType: stored.Parts[typePart], body: stored.Body + string(binary), reason: stored.Reason}
}

func (x *restCall) runOnce(key string) *reply {
	value, isAbsent := x.keyValue(key)
	script := x.Call.Script
	if isAbsent && script != nil && script.IsKeyOptional() {
		x.RunWithoutKey(x.describe, x.run)
		return x.reply
	}

	keyed := &front.Keyed{Request: *x.describe(), Name: key, Script: x.run}
	keyed.Key = value
	keyed.RawKey = value
	keyed.Fingerprint, keyed.Sent = x.fingerprints()
	if script == nil {
		keyed.IsRefused = true
		x.reply = refused(x.failWithoutScript())
	}
	stored, refusal := x.RunOnce(keyed)
	switch {
	case refusal != nil:
		return refused(refusal)
	case stored != nil:
		return fromStored(stored)
	}
	return x.reply
}

// keyValue gives "" for a key that is not whole. isAbsent says that a part was left out, and was not just unfit.
func (x *restCall) keyValue(key string) (_ string, isAbsent bool) {
	parts := front.KeyParts(key)
	for i, part := range parts {
		value, isOfHTTP := x.HTTPKey(part)
		if name, isOfPath := strings.CutPrefix(part, front.PathPart); isOfPath {
			value = front.KeyValue{Text: x.route.params[name]}
		} else if !isOfHTTP {
			value = front.ArgumentKey(x.args, part)
		}
		parts[i] = value.Text
		isAbsent = isAbsent || value.IsAbsent
	}
	return calls.JoinKey(parts...), isAbsent
}

func (x *restCall) describe() *calls.Request {
	request := x.Describe()
	request.Arguments = x.summary
	return &request
}

// fingerprints tell a retry from another request with its key. Their form is part of the replay record's format.
// The first passes over the layout of a body and the order of its names. The second is of the bytes, and outlasts the renaming of a LogicApp.
func (x *restCall) fingerprints() (ofValues, ofBytes string) {
	buffer := make([]byte, 0, 128+len(x.content))
	head := func(scope, query string) []byte {
		out := buffer
		for _, part := range []string{"rest", scope, x.HTTP.Method, x.HTTP.URL.EscapedPath(), query} {
			out = appendText(out, part)
		}
		return out
	}
	digest := func(text []byte) string {
		sum := sha256.Sum256(text)
		return base64.RawURLEncoding.EncodeToString(sum[:18])
	}
	values := head(x.Engine.Name(), x.query.Encode())
	if first, _ := x.args.(*lua.LTable).Next(lua.LNil); first == lua.LNil {
		values = appendText(values, x.content)
	} else {
		values = appendCanonical(values, x.args)
	}
	ofValues = digest(values)
	return ofValues, digest(appendText(head(x.server.name, x.HTTP.URL.RawQuery), x.content))
}

func appendText(out []byte, text string) []byte {
	return append(append(strconv.AppendInt(out, int64(len(text)), 10), ':'), text...)
}

func appendCanonical(out []byte, value lua.LValue) []byte {
	out = append(out, value.Type().String()[0])
	switch v := value.(type) {
	case *lua.LUserData:
		return out
	case lua.LNumber:
		return appendText(out, luaval.FormatNumber(float64(v)))
	case *lua.LTable:
		var names []lua.LValue
		for name := range luaval.Pairs(v) {
			names = append(names, name)
		}
		slices.SortFunc(names, func(a, b lua.LValue) int { return strings.Compare(a.String(), b.String()) })
		for _, name := range names {
			out = appendCanonical(appendCanonical(out, name), v.RawGet(name))
		}
		return append(out, '}')
	}
	return appendText(out, value.String())
}
