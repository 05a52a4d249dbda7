package compiler

import (
	"fmt"
	"strings"

	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

var closers = map[int]string{
	parse.TFunction: "end", parse.TIf: "end", parse.TDo: "end", parse.TRepeat: "until", '(': ")", '{': "}", '[': "]",
}

// unclosed explains a syntax error on this line, if its cause is a block or bracket that was left open.
func unclosed(source string, line int) string {
	var open []ast.Token
	scanner := parse.NewScanner(strings.NewReader(source), "")
	lexer := new(parse.Lexer)
	for {
		token, err := scanner.Scan(lexer)
		if err != nil || token.Type == parse.EOF && (len(open) == 0 || line != parse.EOF) {
			return ""
		}
		switch token.Type {
		case parse.TEnd, parse.TUntil, ')', '}', ']', parse.EOF:
			if len(open) == 0 {
				return ""
			}
			last := open[len(open)-1]
			open = open[:len(open)-1]
			if closers[last.Type] == token.Str {
				continue
			}
			if token.Type != parse.EOF && token.Pos.Line != line {
				return ""
			}
			return fmt.Sprintf(": '%s' expected (to close '%s' at line %d)", closers[last.Type], last.Str, last.Pos.Line)
		default:
			if closers[token.Type] != "" {
				open = append(open, token)
			}
		}
	}
}
