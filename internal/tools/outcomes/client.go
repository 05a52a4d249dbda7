// Package outcomes is the command line's way to a running gateway's unknown outcomes.
package outcomes

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/calls"
)

// Search returns all that a filter selects.
func (c Client) Search(filter url.Values) ([]admin.ListedOutcome, error) {
	return allPages[admin.ListedOutcome](c, "outcomes", filter)
}

func allPages[T any](c Client, path string, filter url.Values) ([]T, error) {
	all := []T{}
	for query := "limit=500&" + filter.Encode(); query != ""; {
		var page []T
		next, err := Call(c, http.MethodGet, path+"?"+query, nil, &page)
		if err != nil {
			return nil, err
		}
		all = append(all, page...)
		query = next
	}
	return all, nil
}

// Show returns one outcome.
func (c Client) Show(id string) (o admin.Outcome, err error) {
	_, err = Call(c, http.MethodGet, "outcomes/"+url.PathEscape(id), nil, &o)
	return o, err
}

// Settle settles one outcome.
func (c Client) Settle(id string, settlement admin.Settlement) (o admin.Outcome, err error) {
	body, err := json.Marshal(settlement)
	if err != nil {
		return o, errors.New("--granted must be a number such as 1.00")
	}
	_, err = Call(c, http.MethodPost, "outcomes/"+url.PathEscape(id)+"/settle", body, &o)
	return o, err
}

// Find tells what became of a key. A key of several paths has a value for each.
func (c Client) Find(user, operation string, key []string) (fate calls.Fate, err error) {
	query := url.Values{"operation": {operation}, "key": key}
	if user != "" {
		query.Set("user", user)
	}
	_, err = Call(c, http.MethodGet, "replay?"+query.Encode(), nil, &fate)
	return fate, err
}
