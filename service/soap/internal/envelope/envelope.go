package soap

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// What an envelope may hold, references expanded. Real requests are far inside both.
const (
	maxDepth    = 64
	maxElements = 100_000
)

type envelope struct {
	source       string
	root         *xmltree.Node
	header, body *xmltree.Node // header may be nil
	operation    *xmltree.Node // the Body's first element that nothing refers to, or nil
}

func (x *exchange) readEnvelope(w http.ResponseWriter) *fault {
	media := parseMediaType(x.http.Header.Get("Content-Type"))
	// Until the envelope itself says which version it is, faults go by the label.
	if media.name == "application/soap+xml" || strings.HasPrefix(media.params["start-info"], "application/soap+xml") {
		x.version = soap12
	}
	if x.action = media.params["action"]; x.action == "" {
		x.action = strings.Trim(x.http.Header.Get("Soapaction"), `" `)
	}
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	if refusal := x.readBody(w, buffer); refusal != nil {
		return refusal
	}
	if buffer.Len() == 0 && x.server.users != nil && x.http.Header.Get("Authorization") == "" {
		return missingCredentials() // some clients hold the body back until they are challenged
	}
	if media.name != "multipart/related" {
		return x.parseEnvelope(buffer.Bytes(), media, nil)
	}
	root, inner, parts, err := splitParts(buffer.Bytes(), media)
	if err != nil {
		return clientFault("the multipart request cannot be read: %v", err)
	}
	x.action = cmp.Or(x.action, inner.params["action"], parseMediaType(media.params["start-info"]).params["action"])
	return x.parseEnvelope(root, inner, parts)
}

func (x *exchange) parseEnvelope(raw []byte, media mediaType, parts attachments) *fault {
	e := &x.envelope
	var err error
	if e.source, err = xmltree.Decode(raw, media.params["charset"]); err == nil {
		e.root, err = xmltree.Parse(e.source, xmltree.Limits{Depth: maxDepth, Elements: maxElements})
	}
	if err != nil {
		return clientFault("the request is not acceptable XML: %v", err)
	}
	x.showRequest()
	switch {
	case e.root.Name != "Envelope":
		return clientFault("the root element is <%.80s>; it must be a SOAP Envelope", e.root.Name)
	case e.root.Space == soap11.namespace:
		x.version = soap11
	case e.root.Space == soap12.namespace:
		x.version = soap12
	default:
		return versionMismatch(e.root.Space)
	}
	if refusal := e.findParts(); refusal != nil {
		return refusal
	}
	return e.findOperation(parts)
}

func versionMismatch(namespace string) *fault {
	const supported = `<u:SupportedEnvelope qname="v:Envelope" xmlns:v="%s"/>`
	return &fault{
		Code:    codeVersionMismatch,
		Reason:  fmt.Sprintf("the Envelope's namespace is %.120q; use %s or %s", namespace, soap11.namespace, soap12.namespace),
		headers: fmt.Sprintf(`<u:Upgrade xmlns:u="%s">`+supported+supported+`</u:Upgrade>`, soap12.namespace, soap12.namespace, soap11.namespace),
	}
}

func (e *envelope) findParts() *fault {
	for child := range e.root.Children() {
		part := &e.body
		if child.Name == "Header" {
			part = &e.header
		} else if child.Name != "Body" {
			continue
		}
		if *part != nil {
			return clientFault("the Envelope has more than one %s", child.Name)
		}
		*part = child
	}
	if e.body == nil {
		return clientFault("the Envelope has no Body")
	}
	return nil
}

// findOperation resolves the references, and takes their targets out of the Body.
func (e *envelope) findOperation(parts attachments) *fault {
	targets, refusal := resolveReferences(e.root, parts)
	for link := &e.body.First; refusal == nil && *link != nil; {
		if targets[*link] {
			*link = (*link).Next
		} else {
			link = &(*link).Next
		}
	}
	e.operation = e.body.First
	return refusal
}
