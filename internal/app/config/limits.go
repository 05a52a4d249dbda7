package config

import (
	"regexp"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/calls/limits"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Limit is one of the StoreApp's.
type Limit struct {
	Place
	limits.Limit
}

// Policy gives the limits with their zone.
func (s *Store) Policy() limits.Policy {
	policy := limits.Policy{Zone: s.Zone}
	for _, limit := range s.Limits {
		policy.Limits = append(policy.Limits, limit.Limit)
	}
	return policy
}

func (app *application) zone() *time.Location {
	zone, err := clock.Zone(app.text("time_zone", "UTC"))
	if err != nil {
		app.fail("time_zone", "%v", err)
		return time.UTC
	}
	return zone
}

func (r *reader) limits(config *xmltree.Node) (all []Limit) {
	for _, node := range r.items(config, "limits", "limit") {
		attrs := r.attributes(node)
		attrs.strict = true // a misspelt name would leave a payment without its limit
		limit := limits.Limit{
			User: attrs.id("user"), Unit: diameter.UnitName(attrs.required(limits.Currency)),
			MaxAmount: attrs.amount(limits.MaxAmount), PerDay: attrs.amount(limits.PerDay), PerMonth: attrs.amount(limits.PerMonth),
		}
		attrs.finish()
		switch given := attrs.text(limits.Currency, ""); {
		case given != "" && limit.Unit == "":
			attrs.fail(limits.Currency, "%q is neither a currency such as EUR, nor a unit such as seconds", given)
		case attrs.has("user") && limit.User == nil:
			attrs.fail("user", "its variable is empty")
		case !attrs.has(limits.MaxAmount) && !attrs.has(limits.PerDay) && !attrs.has(limits.PerMonth):
			r.fail(node, "<limit> needs max_amount, per_day or per_month")
		}
		all = append(all, Limit{r.place(node), limit})
	}
	return all
}

var plainAmount = regexp.MustCompile(`^\d{1,19}(\.\d{1,18})?$`)

// amount does not take an empty value for none, since a variable that was not filled in would then lift a limit.
func (s *settings) amount(name string) string {
	text := s.text(name, "")
	switch {
	case !s.has(name):
	case !plainAmount.MatchString(text):
		s.fail(name, "%q is not an amount such as 50.00", text)
	case decimal.HasTwoReadings(text):
		s.fail(name, "%q could be thousands or decimals; write it with no point, or with a fourth decimal", text)
	}
	return text
}

// CheckLimits finds the limits that could not hold with these servers, and with a history of so many days.
func CheckLimits(all []Limit, servers []*Server, historyDays int) (problems problem.List) {
	var ids []string
	for _, server := range servers {
		for _, user := range server.Users {
			ids = append(ids, user.PartnerID())
		}
	}
	for _, limit := range all {
		if limit.User != nil && !slices.Contains(ids, *limit.User) && !HasUnlistedCaller(servers, *limit.User) {
			problems.Add(limit.Problem("user: no caller has the id %q%s. A user's id is its name, unless it has the attribute id", *limit.User, suggest.Hint(*limit.User, slices.Values(ids))))
		}
		// A day may have 25 hours.
		if limit.PerMonth != "" && historyDays < 32 || limit.PerDay != "" && historyDays < 2 {
			problems.Add(limit.Problem("a limit counts what the history has, so history_days must be at least 2 for per_day, and 32 for per_month"))
		}
	}
	return problems
}
