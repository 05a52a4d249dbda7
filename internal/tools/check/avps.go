package check

import (
	"fmt"
	"regexp"
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

var looksLikeAVP = regexp.MustCompile(`^[A-Z0-9][A-Za-z0-9]*([-_][A-Za-z0-9]+)+$`)

// checkList checks a constructor that is known to be a list of AVPs.
func (s *script) checkList(expr ast.Expr, dictionaries []*codec.Dictionary) {
	list, ok := expr.(*ast.TableExpr)
	if !ok {
		return
	}
	for _, item := range list.Fields {
		if table, ok := s.resolve(item.Value).(*ast.TableExpr); ok && item.Key == nil {
			s.checkAVP(table, dictionaries)
		}
	}
}

func (s *script) checkAVP(table *ast.TableExpr, dictionaries []*codec.Dictionary) {
	if s.checked[table] {
		return
	}
	s.checked[table] = true
	value := field(table, "value")
	if name, ok := text(field(table, "name")); ok && field(table, "code") == nil {
		s.report(field(table, "name"), inAny(dictionaries, func(d *codec.Dictionary) error {
			return checkNamed(d, name, field(table, "vendor_id"), value)
		}))
		s.checkIgnored(table, name, dictionaries)
	}
	s.checkList(s.resolve(value), dictionaries)
}

// checkIgnored warns of a type or flag that the dictionary overrules.
func (s *script) checkIgnored(table *ast.TableExpr, name string, dictionaries []*codec.Dictionary) {
	err := inAny(dictionaries, func(d *codec.Dictionary) error {
		def, err := d.ByName(name)
		if id, ok := number(field(table, "vendor_id")); ok {
			def, err = d.ByVendorName(uint32(id), name)
		}
		if err != nil {
			return nil //nolint:nilerr // checkNamed reports it
		}
		const advice = "is ignored beside a name, and the dictionary says %v; add code = %d to overrule it"
		if given, ok := text(field(table, "type")); ok {
			if parsed, _ := codec.ParseType(given); parsed != def.Type {
				return fmt.Errorf("type "+advice, def.Type, def.Code)
			}
		}
		if given, ok := flag(field(table, "mandatory")); ok && given != def.Mandatory {
			return fmt.Errorf("mandatory "+advice, def.Mandatory, def.Code)
		}
		return nil
	})
	if err != nil {
		s.problems.Add(problem.At(s.path, table.Line(), "%s: %v", name, err).AsWarning())
	}
}

func flag(expr ast.Expr) (set, literal bool) {
	switch expr.(type) {
	case *ast.TrueExpr:
		return true, true
	case *ast.FalseExpr:
		return false, true
	}
	n, literal := number(expr)
	return n != 0, literal
}

func checkNamed(dictionary *codec.Dictionary, name string, vendor, value ast.Expr) error {
	def, err := dictionary.ByName(name)
	if vendor != nil {
		id, literal := number(vendor)
		if !literal {
			return checkExists(dictionary, name)
		}
		def, err = dictionary.ByVendorName(uint32(id), name)
	}
	if err != nil || def.Type == codec.Grouped || def.Type == codec.None {
		return err
	}
	if given, ok := text(value); ok {
		_, err = def.Encode(codec.Text(given))
	} else if given, ok := number(value); ok {
		_, err = def.Encode(codec.Number(given))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func number(expr ast.Expr) (float64, bool) {
	if literal, ok := expr.(*ast.NumberExpr); ok {
		return luaval.ToNumber(lua.LString(literal.Value))
	}
	return 0, false
}

// checkExists is content with an AVP of this name from any vendor.
func checkExists(dictionary *codec.Dictionary, name string) error {
	_, err := dictionary.ByName(name)
	if err != nil && slices.Contains(names(dictionary), name) {
		return nil
	}
	return err
}

func names(dictionary *codec.Dictionary) (all []string) {
	for def := range dictionary.Definitions() {
		all = append(all, def.Name)
	}
	return all
}

// checkSoughtName checks an argument of avp.get, where a misspelt name would quietly give nil.
func (s *script) checkSoughtName(expr ast.Expr) {
	if name, ok := text(expr); ok {
		s.report(expr, inAny(s.dictionaries, func(d *codec.Dictionary) error { return checkExists(d, name) }))
	}
}

// checkLooseTable judges a { name =, value = } that no request could be traced to. It may be an AVP
// built by a helper, or a part of a response, so it is an error only if its name is nearly an AVP's.
func (s *script) checkLooseTable(table *ast.TableExpr) {
	name, ok := text(field(table, "name"))
	if !ok || s.checked[table] || field(table, "value") == nil || field(table, "code") != nil || !looksLikeAVP.MatchString(name) {
		return
	}
	err := inAny(s.dictionaries, func(d *codec.Dictionary) error { return checkExists(d, name) })
	if err == nil || suggest.Hint(name, slices.Values(names(s.dictionaries[0]))) != "" {
		s.checkAVP(table, s.dictionaries)
		return
	}
	s.problems.Add(problem.Problem{File: s.path, Line: table.Line(), Message: fmt.Sprintf("%v, if this table is one", err), Warning: true})
}
