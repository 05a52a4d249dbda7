package config

import (
	"encoding/base64"
	"maps"
	"math"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/overload"
)

// HTTPClient is a RestClientApp or a SoapClientApp.
type HTTPClient struct {
	Place
	Client            remote.Options
	Caps              overload.Caps
	TLS               *TLS
	SigningSecretFile string
}

// httpClients passes over an application that no script can reach. An n2svcd file may have one with settings that we lack.
func (r *reader) httpClients(applications []*application, logicApps []*Logic) (httpClients []*HTTPClient) {
	var routed []string
	for _, logic := range logicApps {
		routed = slices.AppendSeq(routed, maps.Values(logic.RestRoutes))
		routed = slices.AppendSeq(routed, maps.Values(logic.SoapRoutes))
	}
	for _, app := range applications {
		switch {
		case app.module != restClientModule && app.module != soapClientModule:
		case slices.Contains(routed, app.name):
			httpClients = append(httpClients, app.httpClient())
			app.finish()
		default:
			r.warn(app.node, "application %q is ignored: no LogicApp has an agent with a route to it", app.name)
		}
	}
	return httpClients
}

func (app *application) httpClient() *HTTPClient {
	app.r.checkChildren(app.config, "http_headers")
	p := &HTTPClient{Place: app.place("signing_secret_file"), TLS: app.tls(false), SigningSecretFile: app.path("signing_secret_file")}
	p.Caps = app.caps()
	usualPort := 80
	if p.TLS != nil {
		usualPort = 443
	}
	host := app.parseHost("remote_host", app.required("remote_host"))
	p.Client = remote.Options{
		Name:             app.name,
		Address:          net.JoinHostPort(host, strconv.Itoa(app.integer("remote_port", usualPort, 1, math.MaxUint16))),
		Path:             app.serverPath(),
		Headers:          app.httpHeaders(),
		Timeout:          app.seconds("server_timeout", 5*time.Second),
		IdleTimeout:      app.seconds("idle_timeout", time.Second),
		MaxResponseBytes: app.integer("max_response_bytes", 1<<20, 1, 64<<20),
	}
	return p
}

func (app *application) serverPath() string {
	text := app.text("path", "/")
	path, err := remote.JoinPath(strings.Split(strings.TrimPrefix(text, "/"), "/"))
	if err != nil || strings.ContainsAny(text, "?#") {
		app.fail("path", "%q is not a plain path such as /v1/events", text)
	}
	return path
}

func (app *application) httpHeaders() http.Header {
	headers := http.Header{}
	for _, node := range app.r.items(app.config, "http_headers", "http_header") {
		attrs := app.r.attributes(node)
		name, value := attrs.required("name"), attrs.text("value", "")
		attrs.finish()
		if err := remote.CheckHeader(name, value); err != nil {
			app.r.fail(node, "%v", err)
		}
		headers.Add(name, value)
	}
	user, password := app.text("username", ""), app.exact("password")
	switch {
	case strings.Contains(user, ":"):
		app.fail("username", "HTTP Basic authentication cannot carry a name with a colon")
	case user == "" && password != "":
		app.fail("password", "give a username too")
	case user != "":
		headers.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user+":"+password)))
	}
	return headers
}
