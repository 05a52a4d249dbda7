package admin

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	defaultPage = 100
	maxPage     = 1000
)

// Outcome is all that is known of one request that is or was in doubt.
type Outcome struct {
	calls.Outcome
	diameter.Description
	App       string            `json:"app,omitempty"`
	RequestID string            `json:"request_id"`
	SentAt    time.Time         `json:"sent_at,omitzero"`
	Reason    string            `json:"reason"`
	Arguments map[string]string `json:"arguments"`
	// Request is a Diameter message as a tree, or the start of an HTTP request.
	Request    string              `json:"request"`
	Answer     *LateAnswer         `json:"answer,omitempty"`
	Settlement *calllog.Settlement `json:"settlement,omitempty"`
	// Earlier has the settlements before that one, oldest first.
	Earlier []calllog.Settlement `json:"earlier,omitempty"`
}

// LateAnswer is an answer that came after its request was given up.
type LateAnswer struct {
	calllog.Verdict
	ResultCode uint32 `json:"result_code"`
	Message    string `json:"message,omitempty"`
}

// route falls back on any other, since an application may have been renamed. It is nil if there is none.
func (s *Server) route(app string) *diameter.Route {
	if names := slices.Sorted(maps.Keys(s.options.Routes)); s.options.Routes[app] == nil && len(names) > 0 {
		app = names[0]
	}
	return s.options.Routes[app]
}

// asPaid prefers what the log says of a payment. Its message may say something else: a top-up is sent as a refund.
func asPaid(d diameter.Description, money calllog.Money) diameter.Description {
	if money.Action != "" && (string(money.Action) != d.Action || d.Amount == "") {
		d.Action = string(money.Action)
		d.Subscriber = cmp.Or(money.Subscriber, d.Subscriber)
		d.Amount = money.Amount
		d.Currency = money.Unit
	}
	return d
}

func (s *Server) describe(o calls.Outcome) Outcome {
	d, route := o.Details, s.route(o.Details.App)
	full := Outcome{Outcome: o, App: d.App, RequestID: d.RequestID, SentAt: d.SentAt, Reason: d.Reason, Arguments: d.Arguments, Settlement: d.Settlement, Earlier: d.Earlier}
	if d.Answer != nil {
		full.Answer = &LateAnswer{Verdict: d.Answer.Verdict, ResultCode: d.Answer.ResultCode}
	}
	if noted, isHTTP := remote.ReadNote(d.Note); isHTTP {
		full.Action = noted.Title
		full.Request = strings.TrimSpace(noted.Title + "\n" + noted.Content)
	} else if route != nil {
		full.Description, full.Request = route.Describe(d.Message)
		full.Description = asPaid(full.Description, d.Money)
		if d.Answer != nil {
			_, full.Answer.Message = route.Describe(d.Answer.Message)
		}
	}
	return full
}

func (s *Server) showOutcome(_ http.ResponseWriter, r *http.Request) (Outcome, error) {
	o, err := s.options.Calls.Show(chi.URLParam(r, "id"))
	if err != nil {
		return Outcome{}, err
	}
	return s.describe(o), nil
}

func (s *Server) settleOutcome(w http.ResponseWriter, r *http.Request) (Outcome, error) {
	asked, err := readBody[Settlement](w, r, `{"carried_out": true or false, "granted": "1.00", "note": "..."}`)
	if err != nil {
		return Outcome{}, err
	}
	o, err := asked.Apply(s.options.Calls, chi.URLParam(r, "id"), operatorOf(r), s.route)
	if statusOf(err) == http.StatusServiceUnavailable {
		err = fmt.Errorf("it is not known whether this was settled, and it is safe to repeat it: %w", err)
	}
	if err != nil {
		return Outcome{}, err
	}
	return s.describe(o), nil
}

func (s *Server) findKey(_ http.ResponseWriter, r *http.Request) (calls.Fate, error) {
	query := r.URL.Query()
	if query.Get("operation") == "" || query.Get("key") == "" {
		return calls.Fate{}, badRequest{errors.New("give operation and key, and user if the caller has one")}
	}
	operation := query.Get("operation")
	key := calls.JoinKey(query["key"]...)
	fate, err := s.options.Calls.Find(query.Get("user"), operation, key)
	if query.Has("user") || !errors.Is(err, calls.ErrNoRecord) {
		return fate, err
	}
	switch users := s.usersOfKey(operation, key); len(users) {
	case 0:
		return fate, fmt.Errorf("%w; if the caller has a user name, give it as user (--user)", err)
	case 1:
		return s.options.Calls.Find(users[0], operation, key)
	default:
		return fate, badRequest{fmt.Errorf("several users have this key: %q; give one as user (--user)", users)}
	}
}

// usersOfKey asks the history, since a record is stored under a hash that includes its user.
func (s *Server) usersOfKey(operation, key string) (users []string) {
	if key == "" {
		return nil
	}
	rows, _ := s.options.Calls.Store.Search(store.PaymentFilter{Operation: operation, Key: key, Limit: maxPage})
	for _, row := range rows {
		users = append(users, row.User)
	}
	slices.Sort(users)
	return slices.Compact(users)
}
