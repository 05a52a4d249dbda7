package compiler

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// showSource defines show(ok, ...), which spells a protected call's results alike on every interpreter.
const showSource = `
local function value(v, depth)
	if type(v) == "number" then return v ~= v and "nan" or v == 0 and "0" or string.format("%.17g", v) end
	if type(v) == "string" then return '"' .. v:gsub("[^ -~]", function(c) return "\\" .. c:byte() end) .. '"' end
	if type(v) ~= "table" then return type(v) == "function" and "function" or tostring(v) end
	if depth > 4 then return "{...}" end
	local parts = {}
	for k, item in pairs(v) do parts[#parts + 1] = value(k, depth + 1) .. "=" .. value(item, depth + 1) end
	table.sort(parts)
	return "{" .. table.concat(parts, ",") .. "}"
end
local function show(ok, ...)
	if not ok then return NAMED and "error " .. tostring((...)) or "error" end
	local parts = {}
	for i = 1, select("#", ...) do parts[i] = value((select(i, ...)), 0) end
	return table.concat(parts, " ")
end
`

const runnerSource = showSource + `return show(pcall((...)))`

func evaluate(t testing.TB, source string) string {
	t.Helper()
	chunk, err := Compile("t", source)
	if err != nil {
		return "error"
	}
	runner, err := Compile("runner", runnerSource)
	Must(t, err)
	env := stdlib.Base().Table()
	for name, library := range stdlib.Libraries() {
		env.RawSetString(name, library.Table())
	}
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	result, err := vm.New(ctx, env.RawGetString("string").(*lua.LTable)).Call(runner.Function(env), chunk.Function(env))
	if err != nil {
		return err.Error()
	}
	return result.String()
}

// evaluateStock runs a chunk on gopher-lua as it is shipped.
func evaluateStock(source string) (result string) {
	defer func() {
		if recover() != nil {
			result = "panic"
		}
	}()
	L := lua.NewState()
	ctx, cancel := context.WithTimeout(context.Background(), Patience/30)
	defer cancel()
	L.SetContext(ctx)
	chunk, err := L.LoadString(source)
	runner, _ := L.LoadString(runnerSource)
	if err != nil || L.CallByParam(lua.P{Fn: runner, NRet: 1, Protect: true}, chunk) != nil {
		return "error"
	}
	return L.Get(-1).String()
}

func items(count int) string { return strings.Repeat("0,", count) }

// Each row needs one of our corrections. When the library gets a row right, the test says so, and that correction can go.
func TestEachCorrectionIsRightAndStillNeeded(t *testing.T) {
	const f = "local function f() return 1,2 end "
	for _, c := range []struct{ source, want string }{
		{`local a,b=1,2; a,b=b,a; return a,b`, `2 1`},
		{`local a,b=1071,462; while b~=0 do a,b=b,a%b end; return a`, `21`},
		{`local function f(s) local k=7; s=(tostring(s)); return s,k end; return f(5)`, `"5" 7`},
		{`local f=1; local f=function() return f end; return f()`, `1`},
		{`do local a,b,c=1,2,2 end local n=0; for k in next,{4,5,6} do n=n+1 end; return n`, `3`},
		{`local x=1; local function get() return x end; pcall(error,"e"); x=2; return get()`, `2`},
		{`local f; xpcall(function() local v=42; f=function() return v end; error() end, type); local a,b,c=1,2,3; return f()`, `42`},
		{`local f; while true do do local x=5; f=function() return x end; break end end; local y=6; return f()`, `5`},
		{`local n=0; local function inc() n=n+1 end; for i=1,2 do goto next ::next:: end; inc(); return n`, `1`},
		{`local n=0; while true do if false then n=100; n=200; n=300; n=400 end; n=n+1; if n>3 then break end end; return n`, `4`},
		{`local a,t=5,{}; a=(t and t.y) and 1 or t.x and a or a; local b=1; b=(t or 1) and b; return a,b`, `5 1`},
		{f + `return #{1,k=f()}`, `1`},
		{f + `local t={` + items(50) + `f()}; return #t,t[1],t[52]`, `52 0 2`},
		{`local t={` + items(50) + `k=type(1),j=1,2}; return #t,t[1],t[51]`, `51 0 2`},
		{`local t={` + items(26000) + `7}; return #t,t[26001]`, `26001 7`},
		{`return "0123"+1,-"010"`, `124 -10`},
		{`return tonumber("1e3")`, `1000`},
		{`return 0010`, `10`},
		{`local x=5; return x-x%0.01, 5-5%0.01`, `5 5`},
		{`local t={}; ("abc").field=1; return t.field`, `error`},
		{`local n=0; for i=1,"3" do n=n+i end; return n`, `6`},
		{`return tostring(1234567.5)`, `"1234567.5"`},
		{`return 1234567.5 ..""`, `"1234567.5"`},
		{`return string.format("%d","abc")`, `error`},
		{`return string.format("%02x","10")`, `"0a"`},
		{`return #string.format("%c",200)`, `1`},
		{`return string.format("%u",7)`, `"7"`},
		{`return string.format("%s")`, `error`},
		{`return ("abc"):byte()`, `97`},
		{`return tostring(("abc"):match("%d"))`, `"nil"`},
		{`return ("\200a"):upper():byte(1,-1)`, `200 65`},
		{`return ("a b"):find("%f[%a]b")`, `3 3`},
		{`local t={1,2,3}; t[#t]=nil; return table.remove(t)`, `2`},
		{`local t={3,1,2}; t[#t]=nil; table.sort(t); return t[1]`, `1`},
		{`local t={}; for i=1,6000 do t[i]="a" end; return #table.concat(t,",")`, `11999`},
		{`local t={1,2,3,a=1,b=2}; local n=0; for k in pairs(t) do n=n+1; if k==3 then table.remove(t) end end; return n`, `5`},
		{`return math.floor(math.log10(1e15))`, `15`},
		{`return os.date("!%a %j %x",86400*40)`, `"Tue 041 02/10/70"`},
		{`return "\x41\u{e9}" == "A\195\169"`, `true`},
		{"return \"a\\z\n  b\"", `"ab"`},
		{`return "\300"`, `error`},
		{"#!/usr/bin/lua\nreturn 1 --[= x", `1`},
	} {
		if got := evaluate(t, c.source); got != c.want {
			t.Errorf("%.120s\ngot %s, want %s", c.source, got, c.want)
		}
		if evaluateStock(c.source) == c.want {
			t.Errorf("gopher-lua gets this right without us: %.120s", c.source)
		}
	}
}

// These are the additions to Lua 5.1 and the differences that docs/lua-runtime.md lists.
func TestIntendedDifferences(t *testing.T) {
	for source, want := range map[string]string{
		`return tostring(123456789012345), 2^53 ..""`:                       `"123456789012345" "9007199254740992"`,
		`local z=0; return tostring(-z), ("%.1f"):format(-z)`:               `"0" "0.0"`,
		`return tonumber("inf"), tonumber("nan")`:                           `nil nil`,
		`return 5 % math.huge`:                                              `5`,
		`return ("%s %s"):format(nil, true)`:                                `"nil true"`,
		`return ("%d"):format(2^63)`:                                        `error`,
		`return #setmetatable({}, { __len = function() return 7 end })`:     `7`,
		`return xpcall(function(a) return a end, type, 5)`:                  `true 5`,
		`return ("a"):rep(3, ","), math.log(8, 2), math.log(100, 10)`:       `"a,a,a" 3 2`,
		`return table.pack(1, nil), table.unpack({ 1, 2 })`:                 `{"n"=2,1=1} 1 2`,
		`return getmetatable("")`:                                           `false`,
		`return "C:\users"`:                                                 `error`,
		`local t = {} t[3] = 1 return #t`:                                   `3`,
		`local k = "" for n in pairs{z=1,a=1,m=1} do k = k..n end return k`: `"zam"`,

		`math.randomseed(1) local a = math.random(2^40) math.randomseed(1) return a == math.random(2^40)`: `false`,

		`return bit32.band(0xF0F0, 0xFF), bit32.bor(1, 2, 4), bit32.bxor(5, 1), bit32.bnot(0), bit32.band(), bit32.band(-1)`: `240 7 4 4294967295 4294967295 4294967295`,
		`return bit32.lshift(1, 31), bit32.lshift(1, 32), bit32.rshift(256, 4), bit32.rshift(1, -4), bit32.arshift(-16, 2)`:  `2147483648 0 16 16 4294967292`,
		`return bit32.lrotate(0x80000001, 1), bit32.rrotate(3, 1), bit32.btest(1, 2), bit32.bor(2^32 + 5)`:                   `3 2147483649 false 5`,
		`return bit32.extract(0xABCD, 4, 8), bit32.replace(0xABCD, 0xF1, 4, 4), (pcall(bit32.extract, 1, 31, 2))`:            `188 43805 false`,
	} {
		Equal(t, source+" gives "+evaluate(t, source), source+" gives "+want)
	}
}

func TestGotoClosesOnlyTheLocalsThatItLeaves(t *testing.T) {
	for source, want := range map[string]string{
		`local fs, i = {}, 1 ::top:: local x = i fs[i] = function() return x end i = i + 1 if i < 3 then goto top end return fs[1](), fs[2]()`: `1 2`,

		`local fs = {} for i = 1, 2 do do local x = i fs[i] = function() return x end goto next end local y = 9 ::next:: end return fs[1](), fs[2]()`: `1 2`,

		`local o = {} function o:m(a, ...) local n = 0 local function f() n, a = n + 1, a + 1 return self end
			for i = 1, 2 do for j = 1, 2 do goto out end end ::out:: f() return n, a end return o:m(5)`: `1 6`,

		`local function f(...) return #{` + items(60) + `function(...) return ... end, ...} end return f(1, 2)`: `63`,
	} {
		Equal(t, evaluate(t, source), want)
	}
}

func TestCompileErrorsNameTheLine(t *testing.T) {
	for source, want := range map[string]string{
		"x = 1\nx = = 2":                        "t:2: syntax error near '='",
		"if x then\n\nx = 1\n":                  "t:3: syntax error at the end of the file: 'end' expected (to close 'if' at line 1)",
		"f(function()\nif x then\nend)":         "t:3: syntax error near ')': 'end' expected (to close 'function' at line 1)",
		"x = {\n1,\n":                           "'}' expected (to close '{' at line 1)",
		strings.Repeat("local a\n", 205):        "t:205: too many local variables",
		"\nx = 'a\\x4'":                         "t:2: malformed escape",
		"x = 'a\\z\n\n'\nx = 'open":             "t:4: a string is not closed",
		"x = 'a\\z\n\n'\ny = = 1":               "t:4: syntax error",
		"\n\ngoto nowhere":                      "t:3: no visible label 'nowhere'",
		"\ngoto l\nlocal x\n::l::\nx = 1":       "<goto l> at line 2 jumps into the scope",
		"\nx =\u00a01":                          "t:2: character U+00A0",
		"\nbreak":                               "t:2: no loop to break",
		"\nx = 1e":                              "t:2: malformed number",
		"\nlocal function f() return ... end\n": "t:2: cannot use '...'",
	} {
		_, err := Compile("t", source)
		Contains(t, fmt.Sprint(err), want)
	}
}

func TestManyLocalsLeaveRoomForARecord(t *testing.T) {
	Equal(t, evaluate(t, strings.Repeat("local a = 1\n", 190)+"local t = {a=1,b=2,c=3,d=4,e=5,f=6,g=7,h=8,i=9,j=10,k=11,l=12} return t.l"), "12")
}

func priceList(rows int, row string) string {
	var source strings.Builder
	for i := range rows {
		fmt.Fprintf(&source, row, i)
	}
	return "local t = {" + source.String() + "}"
}

// The compiler's time grows with the square of a function's constants.
func TestLargeTablesAreCompiledInSmallFunctions(t *testing.T) {
	for row, last := range map[string]string{
		`{ id = "p%d", price = %[1]d.5 },`: `t[5000].id`, `p%d = { "p%[1]d", %[1]d.5 },`: `t.p4999[1]`,
	} {
		source := priceList(5000, row) + " return " + last
		chunk, err := Compile("t", source)
		Must(t, err)
		for todo := []*lua.FunctionProto{chunk.proto}; len(todo) > 0; todo = append(todo[1:], todo[0].FunctionPrototypes...) {
			if count := len(todo[0].Constants); count > 4*maxWeight {
				t.Fatalf("a function has %d constants", count)
			}
		}
		Equal(t, evaluate(t, source), `"p4999"`)
	}
}

func BenchmarkCompileTable(b *testing.B) {
	for _, rows := range []int{2500, 5000, 10000} {
		source := priceList(rows, `{ id = "p%d", name = "n%[1]d", price = %[1]d.5 },`)
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			for b.Loop() {
				_, err := Compile("t", source)
				Must(b, err)
			}
		})
	}
}

func TestSummerTimeAgreesWithLua51(t *testing.T) {
	zone, err := time.LoadLocation("Europe/Berlin")
	Must(t, err)
	defer func(local *time.Location) { time.Local = local }(time.Local)
	time.Local = zone
	t.Setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
	var chunks []string
	for _, date := range []string{"month=1,day=5,hour=12", "month=7,day=5,hour=12", "month=10,day=25,hour=2,min=30"} {
		chunks = append(chunks, "return os.time{year=2026,isdst=true,"+date+"}, os.time{year=2026,isdst=false,"+date+"}")
	}
	Equal(t, compare(t, chunks), 0)
}
