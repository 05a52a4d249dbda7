package config

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// items returns the <item> elements of every <list> in parent.
func (r *reader) items(parent *xmltree.Node, list, item string) []*xmltree.Node {
	var found []*xmltree.Node
	for container := range parent.Children() {
		if container.Name != list {
			continue
		}
		r.checkChildren(container, item)
		for child := range container.Children() {
			if child.Name == item {
				found = append(found, child)
			}
		}
	}
	return found
}

// checkChildren reports elements that would be ignored. That is an error
// where ignoring them would switch off authentication or replay protection.
func (r *reader) checkChildren(parent *xmltree.Node, known ...string) {
	for child := range parent.Children() {
		if child.Name == "include" || slices.Contains(known, child.Name) {
			continue
		}
		report := r.warn
		if guards(child) {
			report = r.fail
		}
		hint := suggest.Hint(child.Name, slices.Values(known))
		if hint == "" && len(known) > 0 {
			hint = "; it takes <" + strings.Join(known, ">, <") + ">"
		}
		report(child, "<%s> is not known in <%s>%s", child.Name, parent.Name, hint)
	}
}

func guards(node *xmltree.Node) bool {
	if node.Attr("jwks_url")+node.Attr("jwks_file") != "" {
		return true
	}
	if node.Attr("script_name") != "" && node.Attr("method") != "" {
		return true
	}
	if node.Name == "parameter" && isVital(node.Attr("name")) {
		return true
	}
	for _, attr := range node.Attrs {
		if isVital(attr.Name) {
			return true
		}
	}
	for child := range node.Children() {
		if guards(child) {
			return true
		}
	}
	return false
}

// vitalNames are the settings without which the gateway would let in, believe or keep something else than was meant.
var vitalNames = []string{
	"authenticate", "anonymous", "anonymous_id", "id_prefix", "trusted_proxies", "validation", "unknown_result_codes", "grants_without_debit",
	"max_amount", "per_day", "per_month", "time_zone", "history_days", "accept_async_standby", "edr_file", "edr_directory", "default_edr_directory",
	"destination_realm", "destination_host",
}

// isVital reports whether a name that is misspelt or misplaced must be an error. Any other may be one of n2svcd's that we lack.
func isVital(name string) bool {
	name = strings.ToLower(name)
	return strings.HasPrefix(name, "ssl") || strings.HasPrefix(name, "replay") || strings.HasPrefix(name, "tls") ||
		strings.Contains(name, "security") || strings.Contains(name, "passw") || strings.Contains(name, "secret") ||
		resembles(name, vitalNames...)
}

// resembles reports whether a name is one of these, or seems to be a misspelling of one.
func resembles(name string, known ...string) bool {
	return suggest.Hint(name, slices.Values(known)) != ""
}
