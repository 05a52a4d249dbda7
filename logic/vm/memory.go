package vm

import (
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/reuse"
)

// gopher-lua does not count what a state allocates. So when memory is short, each running
// script adds up what it can reach, between two of its instructions. That never blames another.

// ErrMemory ends a call. No pcall catches it.
var ErrMemory = errors.New("the script holds too much memory")

// About what gopher-lua's values take.
const (
	tableBytes    = 160
	mapsBytes     = 600 // the two maps that a table's first field brings
	itemBytes     = 20
	fieldBytes    = 130
	boxBytes      = 16
	functionBytes = 100
	// sharedFrom is the length from which a string counts only once, however often it is held.
	sharedFrom = 256
)

// Pressure is how the watcher of the heap speaks to all VMs.
type Pressure struct{ round, allowance atomic.Int64 }

// Raise asks each running script to measure itself, and to end if it holds more than this.
func (p *Pressure) Raise(allowance int64) {
	p.allowance.Store(allowance)
	p.round.Add(1)
}

// Pressured may be implemented by a VM's context.
type Pressured interface{ Pressure() *Pressure }

func (vm *VM) handlePressure() {
	vm.round = vm.pressure.round.Load()
	start := time.Now()
	if start.Before(vm.nextMeasure) {
		return
	}
	allowance := vm.pressure.allowance.Load()
	if vm.holdsMoreThan(allowance) {
		Exit(fmt.Errorf("%s%w: over %d MiB, while the process is short of it", Position(vm.threads[vm.depth-1], 0), ErrMemory, allowance>>20))
	}
	vm.nextMeasure = time.Now().Add(time.Since(start) / 2) // so that the script gets on as well
}

func (vm *VM) holdsMoreThan(allowance int64) bool {
	c := census{left: allowance, seen: map[uintptr]bool{}}
	for _, thread := range vm.threads[:vm.depth] {
		for level := range maxCallDepth {
			frame, ok := thread.GetStack(level)
			if !ok {
				break
			}
			function, _ := thread.GetInfo("f", frame, lua.LNil)
			c.add(function)
			for slot := 1; ; slot++ {
				name, value := thread.GetLocal(frame, slot)
				if name == "" {
					break
				}
				c.add(value)
			}
		}
	}
	for len(c.open) > 0 && c.left > 0 {
		next := c.open[len(c.open)-1]
		c.open = c.open[:len(c.open)-1]
		c.explore(next)
	}
	return c.left <= 0
}

type census struct {
	left int64
	seen map[uintptr]bool
	open []lua.LValue // found, and not yet looked into
}

func (c *census) isNew(value lua.LValue) bool {
	address := reflect.ValueOf(value).Pointer()
	defer func() { c.seen[address] = true }()
	return address != 0 && !c.seen[address]
}

func (c *census) add(value lua.LValue) {
	if c.left <= 0 {
		return
	}
	switch v := value.(type) {
	case lua.LString:
		c.left -= boxBytes
		if len(v) < sharedFrom || c.isNew(v) {
			c.left -= int64(len(v))
		}
	case lua.LNumber:
		c.left -= boxBytes / 2
	case *lua.LTable, *lua.LFunction:
		if c.isNew(v) {
			c.left -= functionBytes
			c.open = append(c.open, v)
		}
	}
}

func (c *census) explore(value lua.LValue) {
	if function, ok := value.(*lua.LFunction); ok {
		c.add(function.Env)
		for _, upvalue := range function.Upvalues {
			if upvalue != nil {
				c.add(upvalue.Value())
			}
		}
		return
	}
	table := value.(*lua.LTable)
	items, fields := reuse.Extent(table)
	c.left -= int64(tableBytes - functionBytes + items*itemBytes + fields*fieldBytes + min(fields, 1)*mapsBytes)
	if c.left > 0 {
		c.add(table.Metatable)
		table.ForEach(func(key, value lua.LValue) {
			if key.Type() != lua.LTNumber {
				c.add(key)
			}
			c.add(value)
		})
	}
}
