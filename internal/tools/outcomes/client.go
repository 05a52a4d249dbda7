// Package outcomes is the command line's way to a running gateway's unknown outcomes.
package outcomes

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/replay"
)

// Client talks to one management port.
type Client struct {
	URL, Password string
	// User only says who is acting; the gateway logs it with a settlement.
	User string
}

var nextPage = regexp.MustCompile(`\?([^>]*)>; rel="next"`)

// call returns the query of the next page, if there is one.
func call[T any](c Client, method, path string, body []byte, into *T) (next string, _ error) {
	request, err := http.NewRequest(method, strings.TrimSuffix(c.URL, "/")+"/api/"+path, bytes.NewReader(body))
	if err != nil || request.URL.Host == "" {
		return "", errors.New("--admin must be a URL such as http://127.0.0.1:8088")
	}
	request.Header.Set("Content-Type", "application/json")
	request.SetBasicAuth(c.User, c.Password)
	response, err := (&http.Client{Timeout: time.Minute}).Do(request)
	if err != nil {
		return "", fmt.Errorf("%w\nIs the gateway running, and is --admin its management port?", err) //nolint:staticcheck // a sentence for a person
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", refusal(response)
	}
	if match := nextPage.FindStringSubmatch(response.Header.Get("Link")); match != nil {
		next = match[1]
	}
	return next, json.NewDecoder(response.Body).Decode(into)
}

func refusal(response *http.Response) error {
	if response.StatusCode == http.StatusUnauthorized {
		return errors.New("the password is missing or wrong; put admin_password in TOLLBRIDGE_ADMIN_PASSWORD")
	}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10))
	var explained struct{ Error string }
	if json.Unmarshal(text, &explained) != nil || explained.Error == "" {
		return fmt.Errorf("%s: %s", response.Status, bytes.TrimSpace(text))
	}
	return errors.New(explained.Error)
}

// List returns all pages.
func (c Client) List() ([]replay.Outcome, error) {
	all := []replay.Outcome{}
	for query := "limit=500"; query != ""; {
		var page []replay.Outcome
		var err error
		if query, err = call(c, http.MethodGet, "outcomes?"+query, nil, &page); err != nil {
			return nil, err
		}
		all = append(all, page...)
	}
	return all, nil
}

// Show returns one outcome.
func (c Client) Show(id string) (o admin.Outcome, err error) {
	_, err = call(c, http.MethodGet, "outcomes/"+url.PathEscape(id), nil, &o)
	return o, err
}

// Settle settles one outcome.
func (c Client) Settle(id string, settlement admin.Settlement) (o admin.Outcome, err error) {
	body, err := json.Marshal(settlement)
	if err != nil {
		return o, errors.New("--granted must be a number such as 1.00")
	}
	_, err = call(c, http.MethodPost, "outcomes/"+url.PathEscape(id)+"/settle", body, &o)
	return o, err
}

// Find tells what became of a key. A key of several paths has a value for each.
func (c Client) Find(user, operation string, key []string) (fate replay.Fate, err error) {
	_, err = call(c, http.MethodGet, "replay?"+url.Values{"user": {user}, "operation": {operation}, "key": key}.Encode(), nil, &fate)
	return fate, err
}
