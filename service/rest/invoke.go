package rest

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/service/front"
)

// Invocation is a call made from a handler test.
type Invocation struct {
	Method, URI string
	Headers     http.Header
	Content     string
	User        string // what the handler sees as its user
}

// Response is what a client would get.
type Response struct {
	Code    int
	Headers http.Header
	Content string
	// Reason says why the code is 400 or more.
	Reason string
}

// Serves reports whether a script would get this call.
func (s *Server) Serves(call Invocation) bool {
	x, err := s.rehearse(call)
	return err == nil && x.selectScript() == nil
}

// Invoke takes a call through the same steps as one over HTTP, with its replay key, but asks for no credentials.
func (s *Server) Invoke(call Invocation) (Response, calls.Rehearsal, error) {
	x, err := s.rehearse(call)
	if err != nil {
		return Response{}, calls.Rehearsal{}, err
	}
	defer x.Forget()
	var r *reply
	if refusal := x.dispatch(); refusal != nil {
		r = refused(refusal)
	} else {
		r = x.serve()
	}
	r = x.word(r)
	headers := x.headersOf(r)
	if r.body != "" {
		headers.Set("Content-Type", r.mediaType)
	}
	return Response{r.status, headers, r.body, r.reason}, calls.Rehearsal{HasKey: x.Key != "", IsRepeat: x.IsReplayed, OwnsPayments: x.ownsPayments}, nil
}

func (s *Server) rehearse(call Invocation) (*restCall, error) {
	address, err := url.ParseRequestURI(call.URI)
	if err != nil {
		return nil, err
	}
	request := &http.Request{Method: strings.ToUpper(call.Method), Host: "localhost", URL: address, Header: call.Headers, RemoteAddr: "127.0.0.1:0"}
	e := s.endpointFor(request)
	x := &restCall{endpoint: e, Request: s.Rehearse(e.Engine, "test", request), content: call.Content}
	if call.User != "" {
		x.User = &front.Account{User: front.User{Name: call.User}}
	}
	return x, nil
}
