package admin

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/overload"
)

// LinkStatus describes the link to one Diameter peer.
type LinkStatus struct {
	App      string     `json:"app"`
	Address  string     `json:"address"`
	Host     string     `json:"host"`
	State    peer.State `json:"state"`
	Resting  bool       `json:"resting"`
	Priority int        `json:"priority"`
	Pending  int        `json:"pending"`
	Error    string     `json:"error,omitempty"`

	Transport string `json:"transport"`
	// Accepted says that the peer connects to us. Address is then its Origin-Host.
	Accepted     bool     `json:"accepted"`
	From         string   `json:"from,omitempty"`
	Realm        string   `json:"realm"`
	Applications []uint32 `json:"applications"`
}

// Links describes the links of every DiameterApp, for the console and the API.
func (o Options) Links() []LinkStatus {
	all := []LinkStatus{}
	for _, app := range slices.Sorted(maps.Keys(o.Clients)) {
		for _, l := range o.Clients[app].Status() {
			all = append(all, LinkStatus{
				App: app, Address: l.Address, Host: l.Host, State: l.State, Resting: l.Resting, Priority: l.Priority, Pending: l.Pending, Error: l.LastError,
				Transport: o.transportOf(app, l), Accepted: l.Accepted, From: l.From, Realm: l.Realm, Applications: applicationIDs(l.Applications),
			})
		}
	}
	return all
}

func (o Options) transportOf(app string, link peer.Status) string {
	if link.Accepted {
		return o.ListensOver[app]
	}
	if scheme, _, hasScheme := strings.Cut(link.Address, "://"); hasScheme {
		return scheme
	}
	return "tcp"
}

func applicationIDs(list string) []uint32 {
	ids := []uint32{}
	for text := range strings.FieldsSeq(list) {
		if id, err := strconv.ParseUint(text, 10, 32); err == nil {
			ids = append(ids, uint32(id))
		}
	}
	return ids
}

// Details spells what has no column of its own in the console.
func (l LinkStatus) Details() string {
	parts := []string{strings.ToUpper(l.Transport)}
	switch {
	case l.From != "":
		parts = append(parts, "accepted from "+l.From)
	case l.Accepted:
		parts = append(parts, "waits for the peer to connect")
	}
	if l.Realm != "" {
		parts = append(parts, "realm "+l.Realm, "applications "+applicationNames(l.Applications))
	}
	return strings.Join(parts, ", ")
}

func applicationNames(ids []uint32) string {
	// RFC 6733, section 2.4.
	const relay = 0xFFFFFFFF
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = strconv.FormatUint(uint64(id), 10)
		if id == relay {
			names[i] = "relay"
		}
	}
	return strings.Join(names, " ")
}

// Loads says how full the servers of each DiameterApp, RestClientApp and SoapClientApp are.
func (o Options) Loads() []overload.Status {
	all := []overload.Status{}
	for _, gate := range o.Gates {
		all = append(all, gate.Status())
	}
	return all
}
