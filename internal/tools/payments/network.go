package payments

import (
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/admin"
)

// network is what is known of the servers of one DiameterApp.
type network struct {
	// links are the peers that the gateway has today.
	links []admin.PaymentPeer
	// behind has, for each peer that has got a payment, the servers that have answered through it.
	behind map[string]map[string]bool
}

func (n *network) note(peer, server string) {
	if peer == "" {
		return
	}
	if n.behind[peer] == nil {
		n.behind[peer] = map[string]bool{}
	}
	if server != "" {
		n.behind[peer][server] = true
	}
}

// peers gives all to which a payment may have gone. hasAll is false if the gateway has one more, whose name it does not know.
func (n *network) peers() (all []string, hasAll bool) {
	named, unnamed := map[string]bool{}, 0
	for _, link := range n.links {
		if link.Host == "" {
			unnamed++
		} else {
			named[link.Host] = true
		}
	}
	all = distinct(slices.AppendSeq(slices.Collect(maps.Keys(named)), maps.Keys(n.behind)))
	return all, len(all) >= max(1, len(named)+unnamed)
}

// isServer is false for a relay, and for a proxy, which shows only by the names in its answers.
func (n *network) isServer(peer string) bool {
	for server := range n.behind[peer] {
		if server != peer {
			return false
		}
	}
	return !slices.Contains(n.links, admin.PaymentPeer{Host: peer, IsRelay: true})
}

// serversOf gives each server that may have got a payment, or nil if they cannot be named. The peer is "" if that is not known.
func (n *network) serversOf(peer string) (servers []string) {
	peers, hasAll := []string{peer}, true
	if peer == "" {
		peers, hasAll = n.peers()
	}
	if !hasAll {
		return nil
	}
	for _, peer := range peers {
		// A peer through which nobody has answered stands for whatever is behind it.
		if n.isServer(peer) || len(n.behind[peer]) == 0 {
			servers = append(servers, peer)
			continue
		}
		// A relay may reach any server, also one that has answered only through another.
		for _, seen := range n.behind {
			servers = slices.AppendSeq(servers, maps.Keys(seen))
		}
	}
	return distinct(servers)
}

// hasOneServer says that a payment whose row names no server can only have gone to that one.
func (n *network) hasOneServer() bool {
	peers, hasAll := n.peers()
	return hasAll && len(peers) == 1 && n.isServer(peers[0])
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
