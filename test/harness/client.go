package harness

import (
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tollbridge/tollbridge/internal/secrets/adminpassword"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

// The envelopes' namespaces.
const (
	SOAP11 = "http://schemas.xmlsoap.org/soap/envelope/"
	SOAP12 = "http://www.w3.org/2003/05/soap-envelope"
)

// Client calls one gateway.
type Client struct {
	URL, RestURL, AdminURL string
	HTTP                   *http.Client
	// PasswordFile, if set, has the password that the gateway made. A request to AdminURL with no Authorization header gets it.
	PasswordFile string
}

// NewClient makes a client that keeps its connections and uses no proxy.
func NewClient(t testing.TB, url, adminURL string) Client {
	client := &http.Client{Timeout: testkit.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: 256}}
	t.Cleanup(client.CloseIdleConnections)
	return Client{URL: url, AdminURL: adminURL, HTTP: client}
}

// Response is an HTTP response. Status is 0 and Body the error if there was none.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Text returns the text of the first element with this name, or "".
func (r Response) Text(name string) string {
	match := regexp.MustCompile(`<(?:\w+:)?` + name + `(?: [^>]*)?>([^<]*)<`).FindStringSubmatch(r.Body)
	if match == nil {
		return ""
	}
	return html.UnescapeString(match[1])
}

// Want fails the test unless the response has this status and these parts.
func (r Response) Want(t testing.TB, status int, parts ...string) Response {
	t.Helper()
	if r.Status != status {
		t.Errorf("status %d, want %d:\n%.3000s", r.Status, status, r.Body)
	}
	testkit.Contains(t, r.Body, parts...)
	return r
}

// Basic is the header for "user:password".
func Basic(credentials string) []string {
	return []string{"Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))}
}

// Envelope wraps header blocks and a Body's content.
func Envelope(version, header, body string) string {
	return fmt.Sprintf(`<s:Envelope xmlns:s="%s"><s:Header>%s</s:Header><s:Body>%s</s:Body></s:Envelope>`, version, header, body)
}

// Operation wraps arguments in an operation's element.
func Operation(name, arguments string) string {
	return fmt.Sprintf(`<%s xmlns="urn:example:charging">%s</%[1]s>`, name, arguments)
}

// Call makes a SOAP 1.1 call.
func (c Client) Call(operation, arguments string, headers ...string) Response {
	return c.Post(Envelope(SOAP11, "", Operation(operation, arguments)), headers...)
}

// JSON makes a JSON call.
func (c Client) JSON(operation, body string, headers ...string) Response {
	return c.Do(http.MethodPost, c.URL+operation, strings.NewReader(body), append([]string{"Content-Type", "application/json"}, headers...)...)
}

// REST makes a REST call. A body is sent as JSON, unless headers say otherwise.
func (c Client) REST(method, uri, body string, headers ...string) Response {
	if body != "" {
		headers = append([]string{"Content-Type", "application/json"}, headers...)
	}
	return c.Do(method, strings.TrimSuffix(c.RestURL, "/")+uri, strings.NewReader(body), headers...)
}

// Post sends a body. headers alternates names and values.
func (c Client) Post(body string, headers ...string) Response {
	return c.Do(http.MethodPost, c.URL, strings.NewReader(body), append([]string{"Content-Type", "text/xml; charset=utf-8"}, headers...)...)
}

// Get fetches a URL.
func (c Client) Get(url string, headers ...string) Response {
	return c.Do(http.MethodGet, url, nil, headers...)
}

// Do makes any request.
func (c Client) Do(method, url string, body io.Reader, headers ...string) Response {
	request, err := http.NewRequest(method, url, body)
	if err != nil {
		return Response{Body: err.Error()}
	}
	if password := c.AdminPassword(url); password != "" {
		request.SetBasicAuth("", password)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := c.HTTP.Do(request)
	if err != nil {
		return Response{Body: err.Error()}
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		return Response{Body: err.Error()}
	}
	return Response{response.StatusCode, response.Header, string(content)}
}

// AdminPassword gives the generated password for a URL of the management port, or "".
func (c Client) AdminPassword(url string) string {
	if c.PasswordFile == "" || !strings.HasPrefix(url, c.AdminURL) {
		return ""
	}
	password, _ := adminpassword.Read(c.PasswordFile) // without it, the gateway's 401 fails the test
	return password
}

// AdminFlags are those with which a command reaches the management port.
func (c Client) AdminFlags() []string {
	if c.PasswordFile == "" {
		return []string{"--admin", c.AdminURL}
	}
	return []string{"--admin", c.AdminURL, "--password-file", c.PasswordFile}
}

// Metrics returns a scrape.
func (c Client) Metrics() string { return c.Get(c.AdminURL + "metrics").Body }

// Metric adds up the samples whose line starts with prefix.
func (c Client) Metric(prefix string) float64 { return testkit.Sum(c.Metrics(), prefix) }

// Ready reports whether /readyz is 200.
func (c Client) Ready() bool { return c.Get(c.AdminURL+"readyz").Status == http.StatusOK }

// AwaitReady waits until it is.
func (c Client) AwaitReady(t testing.TB) {
	t.Helper()
	testkit.Eventually(t, "the gateway is ready", c.Ready)
}

// Parallel does jobs 0 to count-1 on the given number of goroutines.
func Parallel(callers, count int, job func(i int)) {
	var next atomic.Int64
	var group sync.WaitGroup
	for range callers {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
				job(i)
			}
		})
	}
	group.Wait()
}

// AwaitLinks waits until this many Diameter links are up.
func (c Client) AwaitLinks(t testing.TB, count int) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint(count, " links are up"), func() bool { return c.Metric("tollbridge_diameter_peer_up") == float64(count) })
}
