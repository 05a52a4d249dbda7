package batch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Gateway is a handler that takes JSON, and the partner who calls it.
type Gateway struct {
	URL                   string
	User, Password, Token string
	Transport             http.RoundTripper
}

const (
	// callTime is above the longest that a script may run by default.
	callTime      = 2 * time.Minute
	maxReplyBytes = 32 << 20
	// A check has so many rows, or a little over so many bytes.
	checkedRows  = 1000
	checkedBytes = 128 << 10
	// checkTries is for a partner whose rate is used up, or a gateway that is starting.
	checkTries = 30
)

// reply is a response, with the members of its fault if it has one.
type reply struct {
	Code    string         `json:"code"`
	Detail  string         `json:"detail"`
	Outcome string         `json:"outcome"`
	Fault   jsontext.Value `json:"fault"`

	status     int
	body       []byte
	requestID  string
	retryAfter time.Duration
}

func (r *reply) isTurnedAway() bool {
	return r.status == http.StatusTooManyRequests || r.status == http.StatusServiceUnavailable
}

func (r *reply) isSuccess() bool { return r.status == http.StatusOK || r.status == http.StatusAccepted }

func (r *reply) Error() string {
	if r.status == http.StatusUnauthorized {
		return r.Detail + "; set TOLLBRIDGE_USER and TOLLBRIDGE_PASSWORD, or TOLLBRIDGE_TOKEN"
	}
	if r.Code == "" {
		return fmt.Sprintf("status %d: %.200q", r.status, bytes.TrimSpace(r.body))
	}
	return r.Detail
}

func (g Gateway) address(operation string) string {
	return strings.TrimSuffix(g.URL, "/") + "/" + operation
}

// do follows no redirect, since the GET that one makes of a POST could be taken for a receipt.
func (g Gateway) do(ctx context.Context, method, url string, body []byte) (*reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if g.Token != "" {
		request.Header.Set("Authorization", "Bearer "+g.Token)
	} else if g.User != "" {
		request.SetBasicAuth(g.User, g.Password)
	}
	client := http.Client{Transport: g.Transport, Timeout: callTime, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
	r := &reply{status: response.StatusCode, requestID: response.Header.Get("X-Request-Id"), retryAfter: time.Duration(max(1, seconds)) * time.Second}
	r.body, err = io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	if !r.isSuccess() {
		_ = json.Unmarshal(r.body, r) // a proxy's answer has no such members
	}
	return r, err
}

// ask is for a request that changes nothing.
func ask[T any](ctx context.Context, g Gateway, method, url string, body []byte) (answer T, _ error) {
	r, err := g.do(ctx, method, url, body)
	for try := 1; err == nil && r.isTurnedAway() && try < checkTries && sleep(ctx, r.retryAfter); try++ {
		r, err = g.do(ctx, method, url, body)
	}
	switch {
	case err != nil:
		return answer, err
	case !r.isSuccess():
		return answer, fmt.Errorf("%s: %w", url, r)
	case json.Unmarshal(r.body, &answer) != nil:
		return answer, fmt.Errorf("%s does not answer as a gateway does; give the handler's address with --url", url)
	}
	return answer, nil
}

// checked is the gateway's answer to a check.
type checked struct {
	ReplayKey string `json:"replay_key"`
	Requests  []struct {
		Key     string `json:"key"`
		Problem string `json:"problem"`
	} `json:"requests"`
}

// check gives each row its key.
func (g Gateway) check(ctx context.Context, operation string, rows []*row) (mistakes []mistake, _ error) {
	for len(rows) > 0 {
		var bodies [][]byte
		for size := 0; len(bodies) < min(len(rows), checkedRows) && size < checkedBytes; size += len(bodies[len(bodies)-1]) {
			bodies = append(bodies, rows[len(bodies)].body)
		}
		body := slices.Concat([]byte(`{"requests":[`), bytes.Join(bodies, []byte(",")), []byte("]}"))
		answer, err := ask[checked](ctx, g, http.MethodPost, g.address(operation)+":check", body)
		switch {
		case err != nil:
			return nil, err
		case len(answer.Requests) != len(bodies):
			return nil, fmt.Errorf("%s did not check the rows", g.address(operation))
		case answer.ReplayKey == "":
			return nil, fmt.Errorf("%s has no replay key, so a row that is sent again could be carried out twice; nothing was sent", operation)
		}
		for i, verdict := range answer.Requests {
			rows[i].key = verdict.Key
			if verdict.Problem != "" {
				mistakes = append(mistakes, mistake{rows[i].line, verdict.Problem})
			}
		}
		rows = rows[len(bodies):]
	}
	return mistakes, nil
}

const digestLength = 25

// digest keeps the result of a rehearsal on another gateway from counting here.
func (g Gateway) digest(operation string, body []byte) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %s", g.address(operation), g.User, body))
	// The letter keeps a spreadsheet from taking it for a number.
	return fmt.Sprintf("r%x", sum[:digestLength/2])
}

// sleep gives false if ctx has ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
