package harness

import (
	"html"
	"net/http"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// StoreApp gives the XML of a StoreApp.
func StoreApp(url string) string {
	return `<application name="Store" module="StoreApp"><parameters><parameter name="url" value="` + html.EscapeString(url) + `"/></parameters></application>`
}

// LimitedStore gives the XML of a StoreApp with limits.
func LimitedStore(url, limits string) string {
	return strings.TrimSuffix(StoreApp(url), "</application>") + "<config><limits>" + limits + "</limits></config></application>"
}

// API gives the commands' client for the management port.
func (c Client) API() outcomes.Client {
	return outcomes.Client{URL: c.AdminURL, Password: c.AdminPassword(c.AdminURL)}
}

// Outcomes lists the gateway's open outcomes.
func (c Client) Outcomes(t testing.TB) []calls.Outcome {
	t.Helper()
	listed, err := c.API().Search(nil)
	testkit.Must(t, err)
	all := []calls.Outcome{}
	for _, o := range listed {
		all = append(all, o.Outcome)
	}
	return all
}

// AwaitOutcome waits until the one outcome of a key is listed in a state, and returns its id.
func (c Client) AwaitOutcome(t testing.TB, key, state string) (id string) {
	t.Helper()
	testkit.Eventually(t, key+" is listed as "+state, func() bool {
		for _, o := range c.Outcomes(t) {
			if o.Key == key && o.State == state {
				id = o.ID
			}
		}
		return id != ""
	})
	return id
}

// Settle posts a settlement.
func (c Client) Settle(id, body string, headers ...string) Response {
	return c.Do(http.MethodPost, c.AdminURL+"api/outcomes/"+id+"/settle", strings.NewReader(body), headers...)
}
