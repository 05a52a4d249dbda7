package soap

import (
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
	operation    *xmltree.Node // the Body's first element, or nil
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
	return x.parseEnvelope(buffer.Bytes(), media)
}

func (x *exchange) parseEnvelope(raw []byte, media mediaType) *fault {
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
	return e.findParts()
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
	e.operation = e.body.First
	return nil
}
