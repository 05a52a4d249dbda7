package main

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// verb is one of the things that a command does.
type verb struct{ name, operands, summary, example string }

// A flag's usage may start with the verbs that heed it, as in "list, export: ". Any other flag is for all.
var verbsInUsage = regexp.MustCompile(`^([a-z-]+(?:, [a-z-]+)*): `)

func (c command) verbIn(words []string) (_ verb, isFound bool) {
	for _, word := range words {
		if at := slices.IndexFunc(c.verbs, func(v verb) bool { return v.name == word }); at >= 0 {
			return c.verbs[at], true
		}
	}
	return verb{}, false
}

// heeds also gives the flag's usage without its verbs.
func (c command) heeds(v verb, f *flag.Flag) (usage string, isHeeded bool) {
	named := verbsInUsage.FindStringSubmatch(f.Usage)
	if named == nil || c.verbs == nil {
		return f.Usage, true
	}
	return f.Usage[len(named[0]):], slices.Contains(strings.Split(named[1], ", "), v.name)
}

// checkVerb refuses a flag of another verb, since a filter that is passed over could make a command do more than was meant.
func (c command) checkVerb(flags *flag.FlagSet, operands []string) (err error) {
	v, isFound := c.verbIn(operands[:min(1, len(operands))])
	wanted := len(strings.Fields(v.operands))
	if given := len(operands) - 1; !isFound || given < wanted || given > wanted && !strings.HasSuffix(v.operands, "...") {
		var forms []string
		for _, each := range c.verbs {
			forms = append(forms, strings.TrimSpace(each.name+" "+each.operands))
		}
		return usageError{fmt.Errorf("expected %s, or %s", strings.Join(forms[:len(forms)-1], ", "), forms[len(forms)-1])}
	}
	flags.Visit(func(f *flag.Flag) {
		if _, isHeeded := c.heeds(v, f); !isHeeded {
			err = usageError{fmt.Errorf("%s does not take --%s", v.name, f.Name)}
		}
	})
	return err
}
