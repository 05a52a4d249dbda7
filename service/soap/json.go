package soap

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/service/soap/internal/jsonform"
	"github.com/tollbridge/tollbridge/wsdl"
)

// A JSON call differs only at its two ends: it is translated into an envelope's Body, and its reply out of one.

const noJSON = `this service takes only SOAP; its operator can add json="yes" to the handler`

// jsonCall is what the translation of a request has found.
type jsonCall struct {
	target *Target
	// refusal is given in place of selecting an operation, and misfit in place of reading the arguments.
	refusal *envelope.Fault
	misfit  error
	// sent stands for the request as it came, whatever the contract says.
	sent string
	// isCheck says that the body has requests to check, and none to run.
	isCheck  bool
	requests []jsontext.Value
}

func isLabelledJSON(r *http.Request) bool {
	label := r.Header.Get("Content-Type")
	return len(label) >= len(jsonform.MediaType) && strings.EqualFold(label[:len(jsonform.MediaType)], jsonform.MediaType)
}

// jsonEndpoint finds the endpoint of a JSON call, whose path has the operation's name at its end. It may give nil.
func (s *Server) jsonEndpoint(r *http.Request) *endpoint {
	if r.Method != http.MethodPost || !isLabelledJSON(r) {
		return nil
	}
	whole := strings.TrimSuffix(r.URL.Path, "/")
	for _, wanted := range []string{whole, path.Dir(whole)} {
		for _, e := range s.endpoints {
			if strings.EqualFold(e.Path, wanted) {
				return e
			}
		}
	}
	return nil
}

// noteFormat goes by the body, since clients label envelopes with any type.
func (x *soapCall) noteFormat(raw []byte) {
	if x.json == nil && bytes.HasPrefix(raw, []byte("<")) {
		return
	}
	start := bytes.TrimLeft(charset.WithoutMark(raw), " \t\r\n")
	switch {
	case bytes.HasPrefix(start, []byte("{")) && x.json == nil:
		x.json = &jsonCall{refusal: envelope.ClientFault("send JSON with the Content-Type application/json").WithStatus(http.StatusUnsupportedMediaType)}
	case x.json != nil && !bytes.HasPrefix(start, []byte("{")) && isEnvelope(start):
		x.json = nil
	}
}

// isEnvelope passes over zero bytes, which are those of UTF-16.
func isEnvelope(text []byte) bool {
	text = bytes.ReplaceAll(text, []byte{0}, nil)
	return bytes.HasPrefix(text, []byte("<")) && bytes.Contains(text, []byte("Envelope"))
}

// readJSON keeps what is wrong for later, so that a stranger learns nothing and a wrong call counts against its user's limits.
func (x *soapCall) readJSON(raw []byte) *envelope.Fault {
	if refusal := x.Borrow(bytes.Count(raw, []byte{','}) + bytes.Count(raw, []byte{':'})); refusal != nil {
		return faultOf(refusal)
	}
	call := x.json
	x.envelope.Action = ""
	if !x.JSON {
		call.refusal = envelope.ClientFault(noJSON).WithStatus(http.StatusUnsupportedMediaType)
	}
	if call.refusal == nil && !x.isOwnPath(path.Dir(path.Clean(x.HTTP.URL.Path))) {
		// The rest of such a path may be what tells two requests apart, and no key or script would see it.
		call.refusal = envelope.ClientFault("nothing is served at this path; POST to %s/OPERATION", strings.TrimSuffix(x.Path, "/")).WithStatus(http.StatusNotFound)
	}
	if call.refusal == nil {
		var name string
		name, call.isCheck = strings.CutSuffix(path.Base(x.HTTP.URL.Path), checkSuffix)
		call.target, call.refusal = x.findJSONTarget(name)
	}
	if call.refusal == nil && call.isCheck {
		call.refusal = call.readCheck(raw)
	}
	if call.refusal != nil || call.isCheck {
		return nil
	}
	if call.refusal = x.translate(raw); call.refusal != nil {
		return nil
	}
	sum := sha256.Sum256(slices.Concat([]byte(x.sentTo()), []byte{0}, raw))
	call.sent = base64.RawURLEncoding.EncodeToString(sum[:18])
	x.showJSONRequest()
	return nil
}

func (x *soapCall) translate(raw []byte) *envelope.Fault {
	request, err := jsonform.Read(raw, x.json.target.input())
	if err != nil {
		return envelope.ClientFault("%v", err)
	}
	x.envelope.Body = request.Body
	x.envelope.Operation = request.Body.First
	x.json.misfit = request.Misfit
	return nil
}

// isOwnPath reports whether a folder is the handler's path, or that of its public_url, which a proxy may pass on as it is.
func (e *endpoint) isOwnPath(folder string) bool {
	if strings.EqualFold(folder, cmp.Or(e.Path, "/")) {
		return true
	}
	public := e.server.publicURL
	return e.Path == "" && public != nil && strings.EqualFold(folder, path.Clean(public.Path))
}

// input has no type for a script that is broken. Its request may still be a retry.
func (t *Target) input() *wsdl.Message {
	if t.Operation == nil {
		return &wsdl.Message{Element: &wsdl.Element{Name: wsdl.Name{Local: t.Name}}}
	}
	return t.Operation.Input
}

func (x *soapCall) showJSONRequest() {
	if x.Call.Trace != nil {
		x.show(trace.CallerRequest, "POST "+x.HTTP.URL.Path+" (JSON)", front.ShowValues(binding.Summary(x.envelope.Body)))
	}
}

// appendJSON appends a reply, and gives its status and media type.
func (x *soapCall) appendJSON(out []byte, answer envelope.Reply) (_ []byte, status int, mediaType string) {
	op := &wsdl.Operation{}
	if x.target != nil && x.target.Operation != nil {
		op = x.target.Operation
	}
	if answer.Fault == nil && x.json.isCheck {
		return append(out, answer.Body...), http.StatusOK, jsonform.MediaType
	}
	if answer.Fault == nil {
		return append(out, jsonform.Response(parseOwn(string(answer.Body)), op.Output)...), http.StatusOK, jsonform.MediaType
	}
	f := answer.Fault
	status = f.HTTPStatus(envelope.SOAP12)
	if f.Outcome() == "unauthenticated" {
		status = http.StatusUnauthorized
	}
	details := x.Problem(status, f.Code+"."+f.Subcode.Path, f.Reason)
	if f.Detail != "" {
		details.Fault = jsonform.Detail(parseOwn(f.Detail), op.Faults)
	}
	return details.Append(out), status, front.ProblemMediaType
}

// parseOwn reads XML that the gateway has written. Should a stored reply be damaged, it is given as text.
func parseOwn(content string) *xmltree.Node {
	body, _ := parseContent(content)
	return cmp.Or(body, &xmltree.Node{Text: content})
}
