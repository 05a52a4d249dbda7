package vm

import (
	"reflect"
	"regexp"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// NameOperands notes what an instruction's operands are called. A compiled function has no room for
// data of ours, so they join its list of calls, under a number that no instruction has.
func NameOperands(proto *lua.FunctionProto, pc int, names []string) {
	proto.DbgCalls = append(proto.DbgCalls, lua.DbgCall{Name: strings.Join(names, "\x00"), Pc: ^pc})
}

// instruction is the one that a Lua function is running.
type instruction struct {
	proto *lua.FunctionProto
	pc    int
}

func running(L *lua.LState, level int) (instruction, bool) {
	frame, ok := L.GetStack(level)
	if !ok {
		return instruction{}, false
	}
	value, _ := L.GetInfo("f", frame, lua.LNil)
	function, ok := value.(*lua.LFunction)
	if !ok || function.IsG {
		return instruction{}, false
	}
	next := int(reflect.ValueOf(frame).Elem().FieldByName("frame").Elem().FieldByName("Pc").Int())
	return instruction{function.Proto, next - 1}, next > 0
}

func (i instruction) opcode() int { return int(i.proto.Code[i.pc] >> 26) }

// target is the stack index of register A.
func (i instruction) target() int { return int(i.proto.Code[i.pc]>>18&0xFF) + 1 }

// lastOperand stands for the function of a call, which follows the object in the call of a method.
const lastOperand = -1

func (i instruction) name(operand int) string {
	for _, entry := range i.proto.DbgCalls {
		if entry.Pc != ^i.pc {
			continue
		}
		names := strings.Split(entry.Name, "\x00")
		if operand == lastOperand {
			return names[len(names)-1]
		} else if operand < len(names) {
			return names[operand]
		}
	}
	return ""
}

func attempt(action, name, kind string) string {
	if name == "" {
		return "attempt to " + action + " a " + kind + " value"
	}
	return "attempt to " + action + " " + name + " (a " + kind + " value)"
}

// RefuseOperand raises the error of an operator that is written in Go. Operands count from 0.
func RefuseOperand(L *lua.LState, action string, operand int, value lua.LValue) {
	var name string
	if caller, ok := running(L, 1); ok {
		name = caller.name(operand)
	}
	L.RaiseError("%s", attempt(action, name, value.Type().String()))
}

var (
	cannotIndex     = regexp.MustCompile(`^attempt to index a non-table object\((\w+)\)`)
	cannotCalculate = regexp.MustCompile(`^cannot perform \w+ operation between (\w+) and (\w+)$`)
	cannotCompare   = regexp.MustCompile(`^attempt to compare (\w+) with (\w+)$`)
)

const arithmeticAction = "perform arithmetic on"

// reword puts an error of the interpreter's own in the words of Lua 5.1.
func reword(L *lua.LState, thrown lua.LValue) lua.LValue {
	text, _ := thrown.(lua.LString)
	failed, ok := running(L, 0)
	if !ok {
		return thrown
	}
	position := Position(L, 0)
	if better := failed.explain(L, strings.TrimPrefix(string(text), position)); better != "" {
		return lua.LString(position + better)
	}
	return thrown
}

func (i instruction) explain(L *lua.LState, message string) string {
	if kind := cannotIndex.FindStringSubmatch(message); kind != nil {
		return attempt("index", i.name(0), kind[1])
	}
	if kinds := cannotCalculate.FindStringSubmatch(message); kinds != nil && kinds[1] == "number" {
		return attempt(arithmeticAction, i.name(1), kinds[2])
	} else if kinds != nil {
		return attempt(arithmeticAction, i.name(0), kinds[1])
	}
	if kinds := cannotCompare.FindStringSubmatch(message); kinds != nil && kinds[1] == kinds[2] {
		return "attempt to compare two " + kinds[1] + " values"
	}
	switch calling := message == "attempt to call a non-function object"; {
	case calling && i.opcode() == lua.OP_TFORLOOP:
		return attempt("call", "", L.Get(i.target()).Type().String())
	case calling:
		return attempt("call", i.name(lastOperand), L.Get(i.target()).Type().String())
	case message == "__unm undefined":
		return attempt(arithmeticAction, i.name(0), L.Get(int(i.proto.Code[i.pc]&0x1FF)+1).Type().String())
	}
	return ""
}
