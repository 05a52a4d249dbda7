package annotation

import (
	"regexp"
	"strings"

	"github.com/tollbridge/tollbridge/logic"
)

var (
	tagLine   = regexp.MustCompile(`^\s*---\s?@(\w+)\s*(.*)`)
	aliasLine = regexp.MustCompile(`^\s*---\s?\|[>+]?\s*(.*)`)
	classHead = regexp.MustCompile(`^(?:\([\w, ]+\)\s*)?([\w.]+)\s*(?::\s*([\w.]+(?:\s*,\s*[\w.]+)*))?`)
	scopeWord = regexp.MustCompile(`^(?:public|protected|private|package)\s+(\S+\s+\S)`)
)

type place struct {
	file *annotated
	line int
}

// annotated is a file and what its comments declare. Types stay text until a handler reaches them.
type annotated struct {
	*logic.File
	lines   []string
	classes []*class
	aliases map[string]*written
}

// written is a type as it stands in a comment, with anything that follows it.
type written struct {
	place
	text string
}

type class struct {
	place
	name    string
	parents []string
	fields  []written // each starts with the field's name
}

func scan(file *logic.File) *annotated {
	a := &annotated{File: file, lines: strings.Split(file.Source, "\n"), aliases: map[string]*written{}}
	var current *class
	var alias *written
	for i, line := range a.lines {
		here := place{a, i + 1}
		if more := aliasLine.FindStringSubmatch(line); more != nil && alias != nil {
			option, _, _ := strings.Cut(more[1], " #")
			alias.text = strings.TrimPrefix(alias.text+"|", "|") + strings.TrimSpace(strings.NewReplacer(`'"`, `"`, `"'`, `"`).Replace(option))
			continue
		}
		switch tag, rest := tagOf(line); {
		case tag == "class" && classHead.MatchString(rest):
			head := classHead.FindStringSubmatch(rest)
			current = &class{place: here, name: head[1], parents: strings.Fields(strings.ReplaceAll(head[2], ",", " "))}
			a.classes = append(a.classes, current)
		case tag == "field" && current != nil:
			current.fields = append(current.fields, written{here, scopeWord.ReplaceAllString(rest, "$1")})
		case tag == "alias":
			name, definition := cutWord(rest)
			alias = &written{here, definition}
			a.aliases[name] = alias
		case !isComment(line):
			current, alias = nil, nil
		}
	}
	return a
}

func tagOf(line string) (tag, rest string) {
	if match := tagLine.FindStringSubmatch(line); match != nil {
		return match[1], match[2]
	}
	return "", ""
}

func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "--") }

func cutWord(text string) (word, rest string) {
	if at := strings.IndexAny(text, " \t"); at >= 0 {
		return text[:at], strings.TrimSpace(text[at:])
	}
	return text, ""
}
