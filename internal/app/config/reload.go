package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// NeedsRestart names the applications that differ in next by more than their users, operators, limits and replay keys.
func (c *Config) NeedsRestart(next *Config) (names []string) {
	for _, side := range []*Config{c, next} {
		for name := range side.fixed {
			if c.fixed[name] != next.fixed[name] && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// fixedSettings spells an element without its layout, and without what can be reloaded.
func fixedSettings(node *xmltree.Node) string {
	isLimit := node.Name == "parameter" && slices.Contains([]string{"max_bytes_in_flight", "max_connections", "time_zone"}, node.Attr("name"))
	if isLimit || slices.Contains([]string{"users", "operators", "operations", "limits"}, node.Name) {
		return ""
	}
	var attrs []string
	for _, attr := range node.Attrs {
		attrs = append(attrs, fmt.Sprintf("%s=%q", attr.Name, attr.Value))
	}
	slices.Sort(attrs)
	inside := strings.Join(attrs, " ")
	for child := range node.Children() {
		inside += fixedSettings(child)
	}
	if inside == "" {
		return ""
	}
	return "<" + node.Name + " " + inside + ">"
}
