package luatest

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// noFiles is the test engine's script folder.
var noFiles embed.FS

// module is tollbridge.test. Only the test engine has it, so no handler can require it.
type module struct{ *Runner }

func (m module) Module() (string, stdlib.Library) {
	return "tollbridge.test", stdlib.Library{
		stdlib.Function("case", m.declareCase),
		stdlib.Function("call", m.call),
		stdlib.Function("rest", m.rest),
		stdlib.Function("retry", m.retry),
		stdlib.Function("answer_late", m.answerLate),
		stdlib.Function("settle", m.settle),
		stdlib.Function("advance", m.advance),
		stdlib.Function("receive", m.receive),
		stdlib.Function("equal", func(L *lua.LState) int { return expect(L, comparison{}) }),
		stdlib.Function("match", func(L *lua.LState) int { return expect(L, comparison{partial: true}) }),
	}
}

// fail ends the case in a way that pcall cannot catch.
func fail(L *lua.LState, message string) {
	vm.Exit(errors.New(strings.TrimSpace(L.Where(1)) + " " + message))
}

func (m module) declareCase(L *lua.LState) int {
	logic.Current(L)
	name, body := stdlib.CheckString(L, 1), L.CheckFunction(2)
	if m.pass.running {
		fail(L, "a case cannot hold another")
	}
	m.pass.names = append(m.pass.names, name)
	if len(m.pass.names) == m.pass.wanted {
		m.pass.running = true
		L.Push(body)
		L.Call(0, 0)
		m.pass.running = false
	}
	return 0
}

func expect(L *lua.LState, c comparison) int {
	L.CheckAny(2) // with one argument, nil would be expected by accident
	c.compare("", L.Get(1), L.Get(2))
	if len(c.differences) > 0 {
		fail(L, "the values differ\n  "+strings.Join(c.differences, "\n  "))
	}
	return 0
}

// action is a call, an advance of the clock or a peer's request.
type action struct {
	// title names it in a report.
	title string
	// options lists those that it takes beside the answers.
	options []string
	do      func(options, run *lua.LTable) error
	// call is nil unless it is one. It then learns how each try went.
	call *calls.Rehearsal
}

func must(L *lua.LState, err error) {
	if err != nil {
		fail(L, err.Error())
	}
}

// observe does something against the answers in the options, which are argument n. It returns what was seen outside.
func (m module) observe(L *lua.LState, n int, a action) int {
	logic.Current(L)
	options, run := L.OptTable(n, luaval.NewTable(0, 0)), luaval.NewTable(0, 4)
	must(L, checkKeys(options, append([]string{"answers", "http_answers"}, a.options...)...))
	must(L, m.network.expect(options.RawGetString("answers")))
	must(L, m.web.expect(options.RawGetString("http_answers")))
	m.records.Reset()
	m.pass.actions++
	if t := m.activeTrial(); t != nil {
		t.play(a, options)
		vm.Exit(errTrialIsOver)
	}
	must(L, a.do(options, run))
	run.RawSetString("requests", m.network.requests)
	run.RawSetString("http_requests", m.web.requests)
	run.RawSetString("outcomes", m.listOutcomes())
	records, err := readRecords(m.records.Bytes())
	run.RawSetString("records", records)
	must(L, errors.Join(err, m.network.verdict(), m.web.verdict()))
	L.Push(run)
	return 1
}

func checkKeys(table *lua.LTable, known ...string) error {
	for key := range luaval.Pairs(table) {
		if name := key.String(); !slices.Contains(known, name) {
			return fmt.Errorf("unknown field %q%s; the fields are %s", name, suggest.Hint(name, slices.Values(known)), strings.Join(known, ", "))
		}
	}
	return nil
}

// readRecords turns lines of JSON into a list.
func readRecords(lines []byte) (*lua.LTable, error) {
	records := luaval.NewTable(1, 0)
	for line := range bytes.Lines(lines) {
		var record any
		if err := json.Unmarshal(line, &record); err != nil {
			return records, err
		}
		luaval.Append(records, luaval.FromJSON(record, logic.Marker))
	}
	return records, nil
}
