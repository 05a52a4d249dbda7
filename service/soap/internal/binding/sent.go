package binding

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// These read the XML as it was sent, so that they give the same whatever the contract says now.

// RawKey returns the text at a dotted path, or "" if there is no single one.
func RawKey(node *xmltree.Node, path string) string {
	for step := range strings.SplitSeq(path, ".") {
		if name, isAttribute := strings.CutPrefix(step, "@"); isAttribute && node != nil {
			if at := slices.IndexFunc(node.Attrs, func(a xmltree.Attr) bool { return a.Name == name && isData(a) }); at >= 0 {
				return xmltree.TrimSpace(node.Attrs[at].Value)
			}
		}
		var found *xmltree.Node
		for child := range node.Children() {
			if child.Name == step && found != nil {
				return ""
			} else if child.Name == step {
				found = child
			}
		}
		node = found
		if node == nil {
			return ""
		}
	}
	return xmltree.TrimSpace(node.Text)
}

// SentFingerprint covers a Body's content, prefixes and layout aside. It is part of the replay store's format.
func SentFingerprint(scope string, body *xmltree.Node) string {
	sum := sha256.Sum256(appendChildren(appendText(make([]byte, 0, 512), scope), body))
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}

func appendText(out []byte, texts ...string) []byte {
	for _, text := range texts {
		out = append(binary.AppendUvarint(out, uint64(len(text))), text...)
	}
	return out
}

func appendChildren(out []byte, parent *xmltree.Node) []byte {
	for node := range parent.Children() {
		out = appendText(append(out, '<'), node.Space, node.Name, node.Text)
		for _, attr := range node.Attrs {
			out = appendText(append(out, '@'), attr.Space, attr.Name, attr.Value)
		}
		out = append(appendChildren(out, node), '>')
	}
	return out
}

// What Summary keeps of a request.
const (
	maxSummaryValues = 64
	maxSummaryText   = 256
)

// Summary gives the first values of a request by their paths, without those that look like credentials.
func Summary(node *xmltree.Node) map[string]string {
	values := map[string]string{}
	summarize(values, "", node)
	return values
}

func summarize(values map[string]string, prefix string, parent *xmltree.Node) {
	add := func(path, name, text string) {
		if secrets.IsSecretName(name) {
			text = "(hidden)"
		}
		unique := path
		for n := 2; values[unique] != ""; n++ {
			unique = fmt.Sprintf("%s[%d]", path, n)
		}
		text = xmltree.TrimSpace(text)
		if text != "" && len(values) < maxSummaryValues {
			values[unique] = strings.ToValidUTF8(text[:min(len(text), maxSummaryText)], "")
		}
	}
	for node := range parent.Children() {
		if len(values) == maxSummaryValues {
			return
		}
		path := prefix + node.Name
		add(path, node.Name, node.Text)
		if secrets.IsSecretName(node.Name) {
			continue
		}
		for _, attr := range node.Attrs {
			if isData(attr) {
				add(path+".@"+attr.Name, attr.Name, attr.Value)
			}
		}
		if node.First != nil && len(path) < maxSummaryText {
			summarize(values, path+".", node)
		}
	}
}
