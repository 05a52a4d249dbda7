package test

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestSizeLimit(t *testing.T) {
	body := Envelope(SOAP11, "", Operation("Op", ""))
	g := Setup{Soap: Params{"max_request_bytes": "1000"}, Files: Files{"scripts/Op.lua": Script("")}}.Start(t)
	g.Post(body+strings.Repeat(" ", 1000-len(body))).Want(t, 200)
	g.Post(body+strings.Repeat(" ", 1001-len(body))).Want(t, 413, "soap:Client", "limit of 1000 bytes")
}

func TestRequestArgument(t *testing.T) {
	g := Setup{Handler: `path="/pay"`, Soap: Params{"trusted_proxies": "127.0.0.0/8"}, Files: Files{
		"scripts/Op.lua": Script("args = request " + ShowArgs),
	}}.Start(t)
	body := Envelope(SOAP11, "<Tenant>t1</Tenant>", Operation("Op", ""))
	response := g.Do(http.MethodPost, g.URL+"pay?a=b", strings.NewReader(body),
		"X-Custom", "c", "Authorization", "Basic hidden", "X-Forwarded-For", "198.51.100.1, 192.0.2.9").Want(t, 200)
	Contains(t, response.Text("shown"), "id='"+response.Header.Get("X-Request-Id"), "message_name='Op'",
		"message_namespace='urn:example:charging'", "method='POST'", "path='/pay'", "query='a=b'", "uri='/pay?a=b'",
		"remote_ip='192.0.2.9'", "remote_port=", "x-custom='c'", "soap_headers={Tenant='t1'}")
	Lacks(t, response.Body, "hidden")
	g.Post(body).Want(t, 404, "/pay")
}
