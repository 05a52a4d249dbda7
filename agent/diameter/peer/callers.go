package peer

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// maxMatched bounds the peers that are known only through a pattern, whose names the network chooses.
const maxMatched = 1024

// Caller is a peer that may connect to us.
type Caller struct {
	// Host is its Origin-Host. "*" may stand for the first label.
	Host string
	// Realm is the Origin-Realm that it must give. If that is empty, any will do.
	Realm string
	// Addresses are where it may connect from. With none, any will do.
	Addresses []netip.Prefix
	Priority  int
}

var label = regexp.MustCompile(`^[A-Za-z0-9_-]{1,63}$`)

// matches compares as DNS does.
func matches(pattern, host string) bool {
	domain, isPattern := strings.CutPrefix(pattern, "*")
	if !isPattern {
		// Without the lengths, Unicode's folding would take the Kelvin sign for a k.
		return len(pattern) == len(host) && strings.EqualFold(pattern, host)
	}
	first, _, _ := strings.Cut(host, ".")
	return label.MatchString(first) && matches(domain, host[len(first):])
}

// callerFor gives the entry with this very name, or else the first pattern that fits, or nil.
func (o *Options) callerFor(host string) (found *Caller) {
	for i := range o.Callers {
		caller := &o.Callers[i]
		switch {
		case !matches(caller.Host, host):
		case !strings.HasPrefix(caller.Host, "*"):
			return caller
		case found == nil:
			found = caller
		}
	}
	return found
}

func (caller *Caller) mayComeFrom(address netip.Addr) bool {
	return len(caller.Addresses) == 0 || slices.ContainsFunc(caller.Addresses, func(p netip.Prefix) bool { return p.Contains(address) })
}

func (caller *Caller) mayServe(realm string) bool {
	return caller.Realm == "" || matches(caller.Realm, realm)
}

// endpointFor gives nil if a pattern's peer finds no room. The caller holds mu.
func (c *Client) endpointFor(caller *Caller, host string) *endpoint {
	all := c.endpoints()
	known := slices.IndexFunc(all, func(e *endpoint) bool { return e.side != dialled && strings.EqualFold(e.host, host) })
	if known >= 0 {
		return all[known]
	}
	all = slices.Clone(all)
	if len(all) >= len(c.options.Endpoints)+len(c.options.Callers)+maxMatched {
		idle := slices.IndexFunc(all, func(e *endpoint) bool { return e.side == matched && e.state == stateClosed })
		if idle < 0 {
			return nil
		}
		c.metrics.resting.DeleteLabelValues(all[idle].Address)
		all = slices.Delete(all, idle, idle+1)
	}
	e := c.newEndpoint(Endpoint{Address: strings.ToLower(host), Priority: caller.Priority}, matched)
	c.setEndpoints(append(all, e))
	return e
}
