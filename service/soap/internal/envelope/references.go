package envelope

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// maxExpandedBytes bounds the text of an envelope in which references repeat it.
const maxExpandedBytes = 16 << 20

// referenceOf says what an element stands for: "#id" in SOAP encoding, or "cid:id" for an attachment.
func referenceOf(node *xmltree.Node) string {
	if include := node.First; include != nil && include.Name == "Include" && include.Space == xopNamespace {
		return "cid:" + strings.TrimPrefix(include.Attr("href"), "cid:")
	}
	if len(node.Attrs) == 0 || node.First != nil || xmltree.TrimSpace(node.Text) != "" {
		return ""
	}
	if id, ok := node.Lookup(Encoding12, "ref"); ok {
		return "#" + strings.TrimPrefix(id, "#")
	}
	if href := node.Attr("href"); strings.HasPrefix(href, "#") || strings.HasPrefix(href, "cid:") {
		return href
	}
	return ""
}

func isID(attr xmltree.Attr) bool {
	return attr.Name == "id" && (attr.Space == "" || attr.Space == Encoding12)
}

// references puts in each referring element what it refers to.
type references struct {
	referrers []*xmltree.Node
	byID      map[string]*xmltree.Node // nil for an id that is used twice
	targets   map[*xmltree.Node]bool
}

// resolveReferences returns the elements that were referred to.
func resolveReferences(root *xmltree.Node, parts attachments) (map[*xmltree.Node]bool, *Fault) {
	var r references
	r.findReferrers(root)
	if len(r.referrers) == 0 {
		return nil, nil
	}
	r.byID, r.targets = map[string]*xmltree.Node{}, map[*xmltree.Node]bool{}
	r.findIDs(root)
	for _, node := range r.referrers {
		if refusal := r.resolve(node, parts); refusal != nil {
			return nil, refusal
		}
	}
	budget := expansion{elements: maxElements, bytes: maxExpandedBytes}
	return r.targets, budget.spend(root, 1)
}

func (r *references) findReferrers(node *xmltree.Node) {
	if referenceOf(node) != "" {
		r.referrers = append(r.referrers, node)
	}
	for child := node.First; child != nil; child = child.Next {
		r.findReferrers(child)
	}
}

func (r *references) findIDs(node *xmltree.Node) {
	if at := slices.IndexFunc(node.Attrs, isID); at >= 0 {
		id := node.Attrs[at].Value
		_, twice := r.byID[id]
		r.byID[id] = node
		if twice {
			r.byID[id] = nil
		}
	}
	for child := range node.Children() {
		r.findIDs(child)
	}
}

func (r *references) resolve(node *xmltree.Node, parts attachments) *Fault {
	target := node
	for range MaxDepth {
		reference := referenceOf(target)
		id, isLocal := strings.CutPrefix(reference, "#")
		switch {
		case reference == "":
			node.Adopt(target)
			return nil
		case !isLocal:
			data, ok := parts.find(reference)
			if !ok {
				return ClientFault("<%.80s> refers to %.80q, but the request has no such attachment", node.Name, reference)
			}
			target.First = nil
			target.Text = data
			target.Attrs = slices.DeleteFunc(target.Attrs, func(attr xmltree.Attr) bool { return attr.Name == "href" })
		case r.byID[id] == nil:
			return ClientFault("<%.80s> refers to %.80q, but not exactly one element has that id", node.Name, reference)
		default:
			target = r.byID[id]
			if !r.targets[target] {
				r.targets[target] = true
				target.Attrs = slices.DeleteFunc(slices.Clone(target.Attrs), isID)
			}
		}
	}
	return ClientFault("the reference in <%.80s> is cyclic", node.Name)
}

// expansion is what an envelope may still use as its references unfold.
type expansion struct{ elements, bytes int }

func (e *expansion) spend(node *xmltree.Node, depth int) *Fault {
	e.elements--
	e.bytes -= len(node.Name) + len(node.Text)
	for _, attr := range node.Attrs {
		e.bytes -= 16 + len(attr.Name) + len(attr.Value)
	}
	switch {
	case depth > MaxDepth:
		return ClientFault("the references are cyclic, or nest deeper than the limit of %d", MaxDepth)
	case e.elements < 0 || e.bytes < 0:
		return ClientFault("the references expand beyond the limit of %d elements or %d MiB", maxElements, maxExpandedBytes>>20)
	}
	for child := range node.Children() {
		if refusal := e.spend(child, depth+1); refusal != nil {
			return refusal
		}
	}
	return nil
}
