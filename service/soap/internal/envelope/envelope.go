// Package envelope reads and writes what surrounds an operation: SOAP versions, headers, attachments, references and faults.
package envelope

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// What an envelope may hold, references expanded. Real requests are far inside both.
const (
	MaxDepth    = 64
	maxElements = 100_000
)

// Request is a call's envelope, and what its labels and headers say.
type Request struct {
	Version *Version
	Action  string
	Source  string
	Root    *xmltree.Node
	Body    *xmltree.Node
	// Operation is the Body's first element that nothing refers to, or nil.
	Operation *xmltree.Node

	media       mediaType
	parts       attachments
	header      *xmltree.Node // may be nil
	addressing  addressing
	timestamped bool
}

// ReadLabels takes what the HTTP headers say. Until the envelope itself says which version it is, faults go by them.
func (e *Request) ReadLabels(header http.Header) {
	e.media = parseMediaType(header.Get("Content-Type"))
	if e.media.name == "application/soap+xml" || strings.HasPrefix(e.media.params["start-info"], "application/soap+xml") {
		e.Version = SOAP12
	}
	e.Action = e.media.params["action"]
	if e.Action == "" {
		e.Action = strings.Trim(header.Get("Soapaction"), `" `)
	}
}

// Parse sets Source and Root to the XML as it was sent.
func (e *Request) Parse(raw []byte) *Fault {
	media := e.media
	var err error
	if media.name == "multipart/related" {
		raw, media, e.parts, err = splitParts(raw, e.media)
		if err != nil {
			return ClientFault("the multipart request cannot be read: %v", err)
		}
		e.Action = cmp.Or(e.Action, media.params["action"], parseMediaType(e.media.params["start-info"]).params["action"])
	}
	e.Source, err = xmltree.Decode(raw, media.params["charset"])
	if err == nil {
		e.Root, err = xmltree.Parse(e.Source, xmltree.Limits{Depth: MaxDepth, Elements: maxElements})
	}
	if err != nil {
		return ClientFault("the request is not acceptable XML: %v", err)
	}
	return nil
}

// Open finds the version and the parts of a parsed envelope. It changes the tree where that has references.
func (e *Request) Open() *Fault {
	switch {
	case e.Root.Name != "Envelope":
		return ClientFault("the root element is <%.80s>; it must be a SOAP Envelope", e.Root.Name)
	case e.Root.Space == SOAP11.Namespace:
		e.Version = SOAP11
	case e.Root.Space == SOAP12.Namespace:
		e.Version = SOAP12
	default:
		return versionMismatch(e.Root.Space)
	}
	if refusal := e.findParts(); refusal != nil {
		return refusal
	}
	return e.findOperation()
}

func versionMismatch(namespace string) *Fault {
	const supported = `<u:SupportedEnvelope qname="v:Envelope" xmlns:v="%s"/>`
	return &Fault{
		Code:    codeVersionMismatch,
		Reason:  fmt.Sprintf("the Envelope's namespace is %.120q; use %s or %s", namespace, SOAP11.Namespace, SOAP12.Namespace),
		headers: fmt.Sprintf(`<u:Upgrade xmlns:u="%s">`+supported+supported+`</u:Upgrade>`, SOAP12.Namespace, SOAP12.Namespace, SOAP11.Namespace),
	}
}

func (e *Request) findParts() *Fault {
	for child := range e.Root.Children() {
		part := &e.Body
		if child.Name == "Header" {
			part = &e.header
		} else if child.Name != "Body" {
			continue
		}
		if *part != nil {
			return ClientFault("the Envelope has more than one %s", child.Name)
		}
		*part = child
	}
	if e.Body == nil {
		return ClientFault("the Envelope has no Body")
	}
	return nil
}

// findOperation resolves the references, and takes their targets out of the Body.
func (e *Request) findOperation() *Fault {
	targets, refusal := resolveReferences(e.Root, e.parts)
	for link := &e.Body.First; refusal == nil && *link != nil; {
		if targets[*link] {
			*link = (*link).Next
		} else {
			link = &(*link).Next
		}
	}
	e.Operation = e.Body.First
	return refusal
}
