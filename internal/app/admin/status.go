package admin

import (
	"cmp"
	"net/http"
	"time"

	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/store"
)

// status is what the console shows, for programs.
type status struct {
	Version       string            `json:"version"`
	TimeZone      string            `json:"time_zone"`
	Ready         bool              `json:"ready"`
	NotReady      string            `json:"not_ready,omitempty"`
	Links         []LinkStatus      `json:"links"`
	Loads         []overload.Status `json:"loads"`
	Stores        []storeStatus     `json:"stores"`
	WindowSeconds float64           `json:"window_seconds"`
	Operations    []callStatus      `json:"operations"`
	Scripts       []scriptStatus    `json:"scripts"`
	Problems      []string          `json:"problems"`
}

type storeStatus struct {
	Name         string `json:"name"`
	OpenOutcomes int    `json:"open_outcomes"`
	// Error is whatever keeps the store from being well, and so includes an alarm.
	Error string `json:"error,omitempty"`
	Alarm string `json:"alarm,omitempty"`
}

type callStatus struct {
	Operation    string  `json:"operation"`
	Total        float64 `json:"total"`
	PerSecond    float64 `json:"per_second"`
	ClientFaults float64 `json:"client_faults"`
	ServerFaults float64 `json:"server_faults"`
	MeanSeconds  float64 `json:"mean_seconds"`
	P99Seconds   float64 `json:"p99_seconds"`
}

type scriptStatus struct {
	App     string    `json:"app"`
	Path    string    `json:"path"`
	Version string    `json:"version"`
	Loaded  time.Time `json:"loaded"`
	Broken  bool      `json:"broken"`
}

func (s *Server) status(http.ResponseWriter, *http.Request) (status, error) {
	then, now := s.history.oldest(), takeSnapshot(s.options.Gatherer)
	all := status{
		Version: s.options.Version, TimeZone: s.zone().String(), NotReady: s.options.NotReady(), WindowSeconds: now.at.Sub(then.at).Seconds(), Stores: s.stores(),
		Links: s.options.Links(), Loads: s.options.Loads(), Operations: []callStatus{}, Scripts: []scriptStatus{}, Problems: []string{},
	}
	all.Ready = all.NotReady == ""
	for _, t := range trafficBetween(then, now, s.options.Operations()) {
		all.Operations = append(all.Operations, callStatus{t.Operation, t.Total, t.Rate, t.ClientFaults, t.ServerFaults, t.Mean.Seconds(), t.P99.Seconds()})
	}
	for _, engine := range s.options.Engines {
		catalog := engine.Catalog()
		for _, f := range catalog.Files() {
			all.Scripts = append(all.Scripts, scriptStatus{engine.Name(), f.Path, f.Version(), f.Loaded.UTC(), f.Broken()})
		}
		for _, p := range catalog.Problems {
			all.Problems = append(all.Problems, p.Error())
		}
	}
	return all, nil
}

// stores is a list because the API gives one. It is empty for a gateway that stores nothing.
func (s *Server) stores() []storeStatus {
	kept := s.options.Calls.Store
	if !kept.IsInUse() {
		return []storeStatus{}
	}
	one := storeStatus{Name: kept.Name, Error: kept.Trouble(), Alarm: kept.Alarm()}
	if one.Error == "" {
		var err error
		one.OpenOutcomes, err = kept.CountDue(store.Replay, time.Now())
		if err != nil {
			one.Error = err.Error()
		}
	}
	one.Error = cmp.Or(one.Error, kept.WriteTrouble(), one.Alarm)
	return []storeStatus{one}
}
