package xmltree

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// The oracle is encoding/xml, with the rules of well-formedness and of namespaces that it leaves out.

var (
	notAChar    = regexp.MustCompile(`[^\t\n\r\x20-\x{D7FF}\x{E000}-\x{FFFD}\x{10000}-\x{10FFFF}]`)
	startTag    = regexp.MustCompile(`^<[^\s=]+(\s+[^\s=]+\s*=\s*("[^"]*"|'[^']*'))*\s*/?>$`)
	surrogate   = regexp.MustCompile(`&#(x0*[dD][89a-fA-F][0-9a-fA-F]{2}|0*(5529[6-9]|55[3-9]\d\d|56\d{3}|57[0-2]\d\d|573[0-3]\d|5734[0-3]));`)
	declaration = regexp.MustCompile(`(?s)<\?xml.*?\?>`)
	spaces      = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ")
)

type openElement struct {
	name     xml.Name
	prefixes map[string]string
	text     string
	children []string
	head     string
}

type oracle struct {
	open []*openElement
	root string
}

func validName(name xml.Name) bool {
	isName := func(s string) bool {
		_, err := xml.NewDecoder(strings.NewReader("<" + s + "/>")).RawToken()
		return err == nil && !strings.Contains(s, ":")
	}
	return isName(name.Local) && (name.Space == "" || isName(name.Space))
}

func (o *oracle) namespace(prefix string) (string, bool) {
	for _, e := range slices.Backward(o.open) {
		if space, ok := e.prefixes[prefix]; ok {
			return space, true
		}
	}
	return map[string]string{"xml": XMLNamespace}[prefix], prefix == "" || prefix == "xml"
}

func (o *oracle) start(token xml.StartElement, raw string) bool {
	e := &openElement{name: token.Name, prefixes: map[string]string{}}
	ok := o.root == "" && startTag.MatchString(raw) && validName(token.Name)
	o.open = append(o.open, e)
	var plain []xml.Attr
	for _, a := range token.Attr {
		ok = ok && validName(a.Name)
		prefix, declares := a.Name.Local, a.Name.Space == "xmlns"
		if a.Name == (xml.Name{Local: "xmlns"}) {
			prefix, declares = "", true
		}
		if _, twice := e.prefixes[prefix]; declares {
			ok, e.prefixes[prefix] = ok && !twice && (prefix == "" || a.Value != ""), spaces.Replace(a.Value)
		} else {
			plain = append(plain, a)
		}
	}
	space, known := o.namespace(token.Name.Space)
	e.head, ok = fmt.Sprintf("%q %s", space, token.Name.Local), ok && known
	seen := map[xml.Name]bool{}
	for _, a := range plain {
		if a.Name.Space != "" {
			a.Name.Space, known = o.namespace(a.Name.Space)
		}
		ok, seen[a.Name] = ok && known && !seen[a.Name], true
		e.head += fmt.Sprintf(" %q %s=%q", a.Name.Space, a.Name.Local, spaces.Replace(a.Value))
	}
	return ok
}

func (o *oracle) end(name xml.Name) bool {
	if len(o.open) == 0 {
		return false
	}
	e := o.open[len(o.open)-1]
	o.open = o.open[:len(o.open)-1]
	if e.children != nil && strings.Trim(e.text, " \t\r\n") == "" {
		e.text = ""
	}
	if shown := fmt.Sprintf("<%s %q %v>", e.head, e.text, e.children); len(o.open) == 0 {
		o.root = shown
	} else {
		parent := o.open[len(o.open)-1]
		parent.children = append(parent.children, shown)
	}
	return e.name == name
}

func (o *oracle) accepts(token xml.Token, raw string) bool {
	switch token := token.(type) {
	case xml.StartElement:
		return !surrogate.MatchString(raw) && o.start(token, raw)
	case xml.EndElement:
		return o.end(token.Name)
	case xml.CharData:
		if len(o.open) == 0 {
			return strings.Trim(raw, " \t\r\n") == ""
		}
		o.open[len(o.open)-1].text += string(token)
		return strings.HasPrefix(raw, "<") || !surrogate.MatchString(raw)
	case xml.ProcInst:
		prefix, local, prefixed := strings.Cut(token.Target, ":")
		if !prefixed {
			prefix, local = "a", prefix
		}
		return prefix != "" && validName(xml.Name{Space: prefix, Local: local}) && (token.Target != "xml" || len(o.open) == 0 && o.root == "")
	case xml.Directive:
		return false
	}
	return true
}

// expected gives the tree as text, or "" for a document to refuse.
func expected(source string) string {
	if !utf8.ValidString(source) || notAChar.MatchString(source) {
		return ""
	}
	decoder, o := xml.NewDecoder(strings.NewReader(source)), oracle{}
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	for {
		from := decoder.InputOffset()
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) && len(o.open) == 0 {
			return o.root
		}
		if err != nil || !o.accepts(token, source[from:decoder.InputOffset()]) {
			return ""
		}
	}
}

func show(n *Node) string {
	head := fmt.Sprintf("%q %s", spaces.Replace(n.Space), n.Name)
	for _, a := range n.Attrs {
		head += fmt.Sprintf(" %q %s=%q", spaces.Replace(a.Space), a.Name, spaces.Replace(a.Value))
	}
	var children []string
	for child := range n.Children() {
		children = append(children, show(child))
	}
	return fmt.Sprintf("<%s %q %v>", head, n.Text, children)
}

func agree(t *testing.T, source string) (accepted bool) {
	root, err := Parse(source, Limits{Depth: 1000, Elements: 1000})
	// The two look for a declaration's version in different ways, which matters only when it is not the usual one.
	unusual := false
	for _, instruction := range declaration.FindAllString(source, -1) {
		unusual = unusual || strings.Contains(strings.Replace(instruction, `<?xml version="1.0"`, "", 1), "version")
	}
	if unusual || err != nil && strings.Contains(err.Error(), "the limit of") {
		return false
	}
	got := ""
	if err == nil {
		got = show(root)
	}
	if want := expected(source); got != want {
		t.Errorf("%q\n got %s (%v)\nwant %s", source, got, err, want)
	}
	return err == nil
}

var seeds = []string{
	`<?xml version="1.0" encoding="UTF-8"?>` + "\r\n" + `<s:E xmlns:s="urn:s" xmlns="urn:d"><s:B><a s:x='1' y="&lt;&#x41;">t&amp;é</a> <b/></s:B></s:E>`,
	`<!-- c --><?p i?><a xml:lang="en">x<![CDATA[<]]]]><!-- - -->&#10;` + "\r" + `<é xmlns=""></é ></a><!---->`,
	`<p:a xmlns:p="u" xmlns:q="u" p:x="1" x="2"><p:b xmlns:p="v">]]&gt;</p:b>&#xD7FF;</p:a>`,
}

func FuzzParse(f *testing.F) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) { agree(t, source) })
}

func TestAgreesWithEncodingXMLOnMutations(t *testing.T) {
	pieces := strings.Split(`<|>|/|"|'|=|&|;|#|:| |-|--|]]>|<!|?|x|1|é|\xff|`+"\x00|\r|\xff"+`|<a>|</a>|q:| q:x="3"|xmlns|&#xD800;|<!DOCTYPE a>|`, "|")
	random, accepted := rand.New(rand.NewPCG(5, 5)), 0
	for range 5000 {
		source := seeds[random.IntN(len(seeds))]
		for range 1 + random.IntN(2) {
			at := random.IntN(len(source))
			source = source[:at] + pieces[random.IntN(len(pieces))] + source[min(len(source), at+random.IntN(3)):]
		}
		if agree(t, source) {
			accepted++
		}
	}
	if accepted < 250 || accepted > 4750 {
		t.Errorf("%d of 5000 were accepted, so one side is barely tested", accepted)
	}
}
