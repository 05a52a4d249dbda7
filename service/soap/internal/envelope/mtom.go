package envelope

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"mime/multipart"
	"net/url"
	"strings"
)

const (
	xopNamespace = "http://www.w3.org/2004/08/xop/include"
	maxParts     = 256
)

// attachments holds the other parts of a multipart request by Content-ID, in base64.
type attachments map[string]string

func (a attachments) find(href string) (string, bool) {
	id := strings.TrimPrefix(href, "cid:")
	if _, exact := a[id]; !exact {
		id, _ = url.PathUnescape(id)
	}
	data, ok := a[id]
	return data, ok
}

// splitParts returns the envelope of a multipart/related request, with its own media type.
func splitParts(raw []byte, outer mediaType) (root []byte, media mediaType, others attachments, err error) {
	reader := multipart.NewReader(bytes.NewReader(raw), outer.params["boundary"])
	others = attachments{}
	start := strings.Trim(outer.params["start"], "<>")
	for range maxParts {
		part, err := reader.NextPart()
		if err == io.EOF && root != nil { //nolint:errorlint // a wrapped EOF means that the body was cut short
			return root, media, others, nil
		} else if err != nil {
			return nil, media, nil, errors.New("its parts are incomplete, or none is the start part")
		}
		content, err := readPart(part)
		if err != nil {
			return nil, media, nil, err
		}
		if id := strings.Trim(part.Header.Get("Content-Id"), "<> "); root == nil && (start == "" || id == start) {
			root = content
			media = parseMediaType(part.Header.Get("Content-Type"))
		} else {
			others[id] = base64.StdEncoding.EncodeToString(content)
		}
	}
	return nil, media, nil, errors.New("it has too many parts")
}

func readPart(part *multipart.Part) ([]byte, error) {
	if strings.EqualFold(part.Header.Get("Content-Transfer-Encoding"), "base64") {
		return io.ReadAll(base64.NewDecoder(base64.StdEncoding, part))
	}
	return io.ReadAll(part)
}
