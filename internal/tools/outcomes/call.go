package outcomes

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"
)

// Client talks to one management port.
type Client struct {
	URL, Password string
	// User is the operator's name, which the gateway keeps with a settlement or an erasure.
	User string
	// PasswordAdvice, if set, says where Password came from, or why there is none. It is added to a 401.
	PasswordAdvice string
	// Transport is the default one if nil.
	Transport http.RoundTripper
	// Timeout bounds a call with its answer. It is a minute if 0.
	Timeout time.Duration
}

// Trusting makes a transport that trusts only the authorities in a PEM file.
func Trusting(caFile string) (*http.Transport, error) {
	certificates, err := os.ReadFile(caFile)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("%s has no certificate in PEM form", caFile)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	return transport, nil
}

// Refusal is an answer with another status than 200.
type Refusal struct {
	Status int
	Reason string
}

func (r *Refusal) Error() string { return r.Reason }

// Open makes a request to a path under /api/. The caller closes the body.
func (c Client) Open(method, path string, body []byte) (*http.Response, error) {
	request, err := http.NewRequest(method, strings.TrimSuffix(c.URL, "/")+"/api/"+path, bytes.NewReader(body))
	if err != nil || request.URL.Host == "" {
		return nil, errors.New("--admin must be a URL such as http://127.0.0.1:8088")
	}
	request.Header.Set("Content-Type", "application/json")
	request.SetBasicAuth(c.User, c.Password)
	response, err := (&http.Client{Transport: c.Transport, Timeout: cmp.Or(c.Timeout, time.Minute)}).Do(request)
	if _, isUntrusted := errors.AsType[x509.UnknownAuthorityError](err); isUntrusted {
		return nil, fmt.Errorf("%w; give the authority's certificate with --ca-file", err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w\nIs the gateway running, and is --admin its management port?", err) //nolint:staticcheck // a sentence for a person
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		return nil, &Refusal{response.StatusCode, c.reasonOf(response)}
	}
	return response, nil
}

var nextPage = regexp.MustCompile(`\?([^>]*)>; rel="next"`)

// Call reads an answer in JSON. It returns the query of the next page, if there is one.
func Call[T any](c Client, method, path string, body []byte, into *T) (next string, _ error) {
	response, err := c.Open(method, path, body)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if match := nextPage.FindStringSubmatch(response.Header.Get("Link")); match != nil {
		next = match[1]
	}
	// Reading to the end lets the next call use the same connection.
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return "", err
	}
	return next, json.Unmarshal(answer, into)
}

func (c Client) reasonOf(response *http.Response) string {
	if response.StatusCode == http.StatusUnauthorized {
		return strings.TrimSpace("the password is missing or wrong. " +
			"Put admin_password in TOLLBRIDGE_ADMIN_PASSWORD, or an operator's password there and the name in TOLLBRIDGE_ADMIN_USER.\n" + c.PasswordAdvice)
	}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10))
	var explained struct{ Error string }
	if json.Unmarshal(text, &explained) != nil || explained.Error == "" {
		return fmt.Sprintf("%s: %s", response.Status, bytes.TrimSpace(text))
	}
	return explained.Error
}
