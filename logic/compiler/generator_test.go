package compiler

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generator writes programs that end, and whose result Lua defines: no expression has a side
// effect, so the order of evaluation cannot matter.
type generator struct {
	*rand.Rand
	numbers, anys []string // the variables in scope that hold a number, and that hold anything
	inLoop        bool
	varargs       bool
	names         int
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) list(count int, item func() string) string {
	parts := make([]string, count)
	for i := range parts {
		parts[i] = item()
	}
	return strings.Join(parts, ", ")
}

func (g *generator) fresh() string {
	g.names++
	return fmt.Sprint("v", g.names)
}

func (g *generator) number(depth int) string {
	if depth == 0 {
		return g.pick(g.pick(g.numbers...), g.pick(g.numbers...), fmt.Sprint(g.IntN(20)), "2.5", "007")
	}
	a, b := g.number(depth-1), g.number(g.IntN(depth))
	return g.pick(a, "("+a+" + "+b+")", "("+a+" - "+b+")", "("+a+" * "+b+" % 997)", "("+a+" % 0.37)", "first("+a+", "+b+")", "(- "+a+")",
		`("0`+fmt.Sprint(g.IntN(99))+`" + `+a+")", "("+g.any(depth-1)+" and "+a+" or "+b+")", "#("+a+" + 0.25 .. '')", "(two("+a+"))")
}

func (g *generator) any(depth int) string {
	if depth == 0 {
		return g.pick("nil", "true", "false", "'s'", g.pick(g.anys...), g.pick(g.anys...), g.number(0))
	}
	a, b := g.any(depth-1), g.any(g.IntN(depth))
	return g.pick(a, g.number(depth), "("+a+" and "+b+")", "("+a+" or "+b+")", "(not "+a+")", "("+a+" == "+b+")", "first("+a+", "+b+")",
		"("+g.number(depth-1)+g.pick(" < ", " <= ", " > ", " ~= ")+g.number(depth-1)+")",
		"("+a+" and "+b+" or "+g.any(0)+")", "(type("+a+") .. "+g.number(0)+" + 0.25 .. 'x')")
}

func (g *generator) many() string {
	if g.varargs && g.IntN(2) == 0 {
		return "..."
	}
	return g.pick(g.any(2), "two("+g.number(1)+")", "none()")
}

func (g *generator) constructor() string {
	count := []int{0, 1, 3, 48, 49, 50, 51, 100}[g.IntN(8)]
	fields := g.list(count+1, func() string {
		if g.IntN(12) == 0 {
			return g.fresh() + " = " + g.many()
		}
		return g.any(g.IntN(8) / 7)
	})
	return "{" + fields + ", " + g.pick("", g.many(), "k = "+g.many()) + "}"
}

func (g *generator) assignment() string {
	pool, value := g.anys, func() string { return g.any(g.IntN(4)) }
	numeric := g.IntN(2) == 0
	if numeric {
		pool, value = g.numbers, func() string { return g.number(g.IntN(3)) }
	}
	targets := slices.Clone(pool)
	g.Shuffle(len(targets), func(i, j int) { targets[i], targets[j] = targets[j], targets[i] })
	count := 1 + g.IntN(3)
	values := g.list(count, value)
	if !numeric {
		values = g.pick(values, g.many(), value()+", "+g.many())
	}
	return strings.Join(targets[:count], ", ") + " = " + values
}

func (g *generator) block(depth int, loop bool, numbers ...string) string {
	defer func(numbers, anys []string, inLoop bool) { g.numbers, g.anys, g.inLoop = numbers, anys, inLoop }(g.numbers, g.anys, g.inLoop)
	g.numbers, g.inLoop = append(slices.Clone(g.numbers), numbers...), loop
	var out strings.Builder
	for range 1 + g.IntN(4) {
		out.WriteString(g.statement(depth) + ";\n")
	}
	if loop && g.IntN(4) == 0 {
		out.WriteString("break\n")
	}
	return out.String()
}

func (g *generator) function(depth int, ending func() string) string {
	defer func(varargs bool) { g.varargs = varargs }(g.varargs)
	g.varargs = g.IntN(2) == 0
	a, b := g.fresh(), g.fresh()
	parameters := a + ", " + b
	if g.varargs {
		parameters += ", ..."
	}
	return "function(" + parameters + ")\n" + g.block(depth, false, a, b) + ending() + " end"
}

func (g *generator) statement(depth int) string {
	kind := g.IntN(7)
	if depth > 0 {
		kind = g.IntN(15)
	}
	name := g.fresh()
	switch kind {
	case 0, 1, 2:
		return g.assignment()
	case 3:
		defer func() { g.numbers = append(slices.Clone(g.numbers), name) }()
		return "local " + name + " = " + g.number(2)
	case 4:
		defer func() { g.anys = append(slices.Clone(g.anys), name) }()
		return "local _, " + name + " = " + g.pick(g.many(), g.any(3)+", "+g.any(3))
	case 5:
		target := g.pick(g.numbers...)
		return "later[#later + 1] = function() " + target + " = " + target + " + 1 return " + target + ", " + g.any(1) + " end"
	case 6:
		return "note(" + g.pick(g.any(3)+", "+g.many(), g.constructor(), "later[#later]()") + ")"
	case 7, 8:
		return "if " + g.any(g.IntN(3)) + " then\n" + g.block(depth-1, g.inLoop) + "else\n" + g.block(depth-1, g.inLoop) + "end"
	case 9:
		return g.pick("for "+name+" = 1, "+g.pick("2", "'2'"), "for "+name+" in next, {1, 2}", "for _, "+name+" in ipairs{3, 4}") +
			" do\n" + g.block(depth-1, true, name) + "end"
	case 10:
		return "local " + name + " = 0 while " + name + " < 2 do " + name + " = " + name + " + 1 do\n" + g.block(depth-1, true) + "end end"
	case 11:
		return "local " + name + " = 0 repeat do\n" + g.block(depth-1, true) + "end " + name + " = " + name + " + 1 until " + name + " > 1 or " + g.any(1)
	case 12:
		return "note((" + g.function(depth-1, func() string { return "return " + g.many() }) + ")(1, 2, 3, nil))"
	default:
		failing := g.function(depth-1, func() string { return "if " + g.any(1) + " then error({" + g.any(1) + "}) end return " + g.many() })
		return g.pick("note(pcall("+failing+", 1, 2, 3))", "note(xpcall(function() return ("+failing+")(4, 5) end, first))")
	}
}

func (g *generator) program() string {
	g.numbers, g.anys = []string{"a", "b", "c", "t.n", "t[1]", "G"}, []string{"x", "y", "z", "t.v", "H"}
	return `local log, later = {}, { function() end }
local function note(...) log[#log + 1] = { n = select("#", ...), ... } end
local function first(v) return v end
local function two(v) return v, v + 1 end
local function none() end
local a, b, c, t, x, y, z = 1, 2, 3, { 4, n = 5 }, false, "y"
G, H = 6, nil
` + g.block(3, false) + g.block(3, false) + `
for _, f in ipairs(later) do note(f()) end
return log, a, b, c, t, x, y, z, G, H`
}

func (g *generator) format() string {
	number := g.pick(fmt.Sprint(g.IntN(300)), fmt.Sprint(g.Int64N(1<<45)), fmt.Sprint(g.Float64()), fmt.Sprintf("%.3f", 1+g.Float64()*1e7))
	verb, flags := g.pick("d", "i", "u", "x", "X", "o", "f", "e", "E", "g", "G", "s"), g.pick("", "", "-", "0", "+", " ", "+0", "-0")
	if strings.ContainsAny(verb, "difeEgGs") && number != "0" {
		number = g.pick("", "-") + number
	}
	if strings.ContainsAny(verb, "xXofeE") {
		flags += g.pick("", "#")
	}
	spec := "%" + flags + g.pick("", "1", "8", "20") + g.pick("", "", ".0", ".2", ".12") + verb
	return fmt.Sprintf("return string.format(%q, %s), tostring(%[2]s), %[2]s / 7 .. ''", spec, g.pick(number, `"`+number+`"`))
}

func (g *generator) pattern() string {
	var pattern, subject string
	for range 1 + g.IntN(4) {
		item := g.pick("a", "b", ".", "%a", "%d", "%S", "[ab]", "[^a]", "[a-c1]", "%(") + g.pick("", "", "*", "+", "-", "?")
		pattern += g.pick(item, item, item, "("+item+")", "()", "%b()", "%f[%w]")
	}
	for range g.IntN(12) {
		subject += g.pick("a", "a", "b", "c", "1", " ", "(", ")")
	}
	return fmt.Sprintf(`local s, p, all = %q, %q, {} for a, b in s:gmatch(p) do all[#all + 1] = { a, b } end
return all, { s:find(p, %d) }, { s:match(p) }, s:gsub(p, "<%%1>")`, subject, g.pick("", "", "^")+pattern+g.pick("", "", "$"), g.IntN(9)-4)
}

func (g *generator) remainder() string {
	a := g.pick("", "-") + g.pick(fmt.Sprint(g.IntN(1000)), fmt.Sprintf("%.2f", g.Float64()*100), fmt.Sprint(g.Int64()), fmt.Sprint(g.Float64()))
	b := g.pick("", "-") + g.pick("0.01", "0.1", "0.05", "1", "3", "2.5", "1e-9", "0", fmt.Sprint(g.Float64()))
	return fmt.Sprintf("local a, b = %s, %s return a %% b, a - a %% b, %[1]s %% %[2]s, '%[1]s' %% b", a, b)
}

// variables makes errors show their text, and has a value of each type in each kind of place.
const variables = `NAMED = true
local up, uptable, upnumber = nil, { inner = {} }, 2
G, Gtable, Gtext = nil, { inner = {} }, "text"
return (function()
local t, none, flag, text, key = { inner = {}, n = 1 }, nil, true, "abc", "k"
local function get(v) return v end
`

func (g *generator) operand() string {
	return g.pick("up", "uptable", "upnumber", "G", "Gtable", "Gtext", "t", "none", "flag", "text", "get", "t.inner", "t.n", "t.gone", "t[key]", "t[1]",
		"t['a b']", "uptable.inner.x", "Gtable.inner", "get(t)", "get(none)", `("abc")`, "(5)", "(nil)", "(true)", "({})", "(t)", "(t.gone)", "(none or t)", "(1 + 1)", `("10")`)
}

func (g *generator) target() string {
	field := func() string { return g.operand() + g.pick(".f", "[key]", "[2]", ".inner.f") }
	return variables + "local ok = pcall(function() do end " + g.pick("local t, text = t, text;", "") +
		g.pick(field()+" = 7", field()+", "+field()+" = 7, 7") + " end)\nreturn ok, ok and { t, uptable, Gtable } end)()"
}

func (g *generator) mistake() string {
	a, b := g.operand(), g.operand()
	return variables + g.pick("", "do local gone end ", "for i = 1, 1 do local t = 1 end ") + "local _;\n" + g.pick(
		"_ = "+a+".x", "_ = "+a+"[key]", "_ = "+a+"()", "_ = "+a+":method(1)", "_ = -"+a, "_ = #"+a, "_ = "+a+" < "+b, "do "+a+".x = 1 end",
		"_ = "+a+g.pick(" + ", " - ", " * ", " / ", " % ")+b, "_ = "+a+" .. "+b, "_ = 'a' .. "+a+" .. 'b' .. "+b, "do return "+a+"(1) end",
		"_ = { x = "+a+".x.y }", "function up.f() end", "function t.gone:f() end", "for _ in "+a+" do break end",
	) + "\nend)()"
}
