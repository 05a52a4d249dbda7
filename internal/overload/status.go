package overload

import "time"

// Reason says what holds requests back. Its values are a metric's labels.
type Reason string

// The reasons.
const (
	Overloaded  Reason = "overloaded"
	Silent      Reason = "silent"
	MaxInFlight Reason = "max_in_flight"
	Rate        Reason = "rate"
)

// Words follow an application's name.
func (r Reason) Words() string {
	switch r {
	case Silent:
		return "does not answer"
	case MaxInFlight, Rate:
		return "is at its " + string(r)
	default:
		return "has as many requests as it can answer in time"
	}
}

// reason needs mu.
func (g *Gate) reason(now time.Time) Reason {
	places := g.places(now)
	switch {
	case g.isSilent(now):
		return Silent
	case g.pacer != nil:
		return Rate
	case places == g.options.MaxInFlight:
		return MaxInFlight
	}
	return Overloaded
}

// Status describes a gate, for the console.
type Status struct {
	Name     string `json:"app"`
	Limit    int    `json:"limit"`
	InFlight int    `json:"in_flight"`
	Waiting  int    `json:"waiting"`
	// Refusing is empty unless a request was refused in the last few seconds.
	Refusing Reason `json:"refusing,omitempty"`
}

// Status gives the present state.
func (g *Gate) Status() Status {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	status := Status{Name: g.options.Name, Limit: g.places(now), InFlight: g.line.held, Waiting: g.line.waiting}
	if now.Sub(g.lastRefusal) <= refusalShows {
		status.Refusing = g.refusing
	}
	return status
}
