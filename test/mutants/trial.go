package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
)

const unitStage = "unit tests"

// trial takes mutants through the suites.
type trial struct {
	module *module
	out    io.Writer
	shared *build
	own    map[*mutant]*build

	mu    sync.Mutex
	alive []*mutant
	// killed counts by stage.
	killed    map[string]int
	isReached map[*mutant]bool
}

func newTrial(m *module, mutants []*mutant, dir string, out io.Writer) (t *trial, err error) {
	t = &trial{
		module: m, out: out, own: map[*mutant]*build{},
		alive: slices.Clone(mutants), killed: map[string]int{}, isReached: map[*mutant]bool{},
	}
	for _, each := range mutants {
		if !each.canShare() {
			if t.own[each], err = newBuild(m.root, dir, ownOverlay(each)); err != nil {
				return nil, err
			}
		}
	}
	t.shared, err = newBuild(m.root, dir, sharedOverlay(mutants))
	return t, err
}

// unitSuites has the tests beside the code. Those built from the fewest packages come first, as they are closest to the rules.
func (m *module) unitSuites() (suites []suite) {
	for _, dir := range slices.Sorted(maps.Keys(m.tested)) {
		if top, _, _ := strings.Cut(dir, "/"); top != "test" {
			suites = append(suites, suite{stage: unitStage, dir: dir, args: []string{"-test.short"}})
		}
	}
	slices.SortStableFunc(suites, func(a, b suite) int { return len(m.tested[a.dir]) - len(m.tested[b.dir]) })
	return suites
}

// meet checks that the unchanged code passes a suite, and then tries it on the mutants that are alive.
func (t *trial) meet(ctx context.Context, s suite) error {
	mutants := slices.DeleteFunc(slices.Clone(t.alive), func(m *mutant) bool { return !t.isFor(m, s) })
	if len(mutants) == 0 {
		return nil
	}
	unchanged, err := t.check(ctx, s)
	if err != nil {
		return err
	}
	fmt.Fprintf(t.out, "%s, %s: the unchanged code passes in %.0f s; %d mutants are alive\n", s.stage, s.dir, unchanged.cost.real.Seconds(), len(t.alive))

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var workers sync.WaitGroup
	cores := make(chan struct{}, runtime.NumCPU())
	for _, m := range mutants {
		cores <- struct{}{}
		workers.Go(func() {
			if err := t.try(ctx, m, s, unchanged); err != nil {
				stop(err)
			}
			<-cores
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

func (t *trial) isFor(m *mutant, s suite) bool {
	switch {
	case s.only != "" && !strings.HasPrefix(m.file.pkg.dir+"/", s.only+"/"):
		return false
	case s.stage == unitStage && !m.canShare():
		// Each suite costs such a mutant a build, and distant ones seldom notice it.
		return slices.Contains(t.module.uses[s.dir], m.file.pkg.importPath)
	}
	return s.program != "" || slices.Contains(t.module.tested[s.dir], m.file.pkg.importPath)
}

// check gives the unchanged code a second chance, as a busy machine can fail a test.
func (t *trial) check(ctx context.Context, s suite) (ended result, err error) {
	if err := t.shared.compile(ctx, s); err != nil {
		return result{}, err
	}
	for range 2 {
		ended, err = run{build: t.shared, suite: s, limit: unchangedLimit}.do(ctx)
		if err != nil || ended.failure == "" {
			return ended, err
		}
	}
	return result{}, errors.New("the unchanged code " + ended.failure + " in " + s.dir + ":\n" + strings.Join(ended.lastSaid, "\n"))
}

func (t *trial) try(ctx context.Context, m *mutant, s suite, unchanged result) error {
	r := run{build: cmp.Or(t.own[m], t.shared), suite: s, mutant: m, tests: unchanged.reached[m.number], limit: unchanged.cost.limit()}
	if m.canShare() && len(r.tests) == 0 {
		return nil
	}
	if slices.Contains(r.tests, "") {
		r.tests = nil
	}
	if err := r.build.compile(ctx, s); err != nil {
		return err
	}
	ended, err := r.confirmed(ctx)
	if err != nil {
		return err
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	t.isReached[m] = true
	if ended.failure != "" {
		t.alive = slices.DeleteFunc(t.alive, func(other *mutant) bool { return other == m })
		t.killed[s.stage]++
		fmt.Fprintf(t.out, "  killed %d %s: %s %s\n", m.number, m.name, cmp.Or(ended.failedTest, "the program"), ended.failure)
	}
	return nil
}

// confirmed counts only a second failure, so that a test which fails by chance hides no survivor.
func (r run) confirmed(ctx context.Context) (result, error) {
	first, err := r.do(ctx)
	if err != nil || first.failure == "" {
		return first, err
	}
	if first.failedTest != "" {
		alone := r
		alone.tests = []string{first.failedTest}
		if second, err := alone.do(ctx); err != nil || second.failure != "" {
			return second, err
		}
	}
	return r.do(ctx)
}
