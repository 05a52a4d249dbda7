package envelope

import (
	"mime"
	"strings"
)

// mediaType is a parsed Content-Type.
type mediaType struct {
	name   string
	params map[string]string
}

// parseMediaType never fails: the envelope says what it is, whatever a client labels it.
func parseMediaType(header string) mediaType {
	if strings.EqualFold(header, SOAP11.ContentType) || strings.EqualFold(header, "text/xml;charset=utf-8") {
		return mediaType{name: "text/xml", params: utf8Label} // nearly every request, and not worth a map of its own
	}
	name, params, _ := mime.ParseMediaType(header)
	if params == nil {
		name, _, _ = strings.Cut(strings.ToLower(header), ";")
		name = strings.TrimSpace(name)
		params = looseParams(header)
	}
	return mediaType{name, params}
}

var utf8Label = map[string]string{"charset": "utf-8"}

// looseParams reads parameters that lack their quotes, as in action=urn:charge.
func looseParams(header string) map[string]string {
	params := map[string]string{}
	for part := range strings.SplitSeq(header, ";") {
		if key, value, ok := strings.Cut(part, "="); ok {
			params[strings.ToLower(strings.TrimSpace(key))] = strings.Trim(value, ` "'`)
		}
	}
	return params
}
