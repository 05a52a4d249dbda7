package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// choice says which mutants to try.
type choice struct {
	seed  uint64
	count int
	// only has numbers in the seed's order, names, or the starts of names.
	only []string
}

func main() {
	var c choice
	flag.Uint64Var(&c.seed, "seed", 1, "the seed of the mutants' order")
	flag.IntVar(&c.count, "mutants", 100, "how many to try")
	only := flag.String("only", "", "try only these, separated by commas: a number, a name, FILE or FILE:LINE")
	flag.Parse()
	c.only = strings.FieldsFunc(*only, func(r rune) bool { return r == ',' })

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	root, err := os.Getwd()
	if err == nil {
		err = hunt(ctx, root, money, c, os.Stdout)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

// hunt fails if a mutant survives.
func hunt(ctx context.Context, root string, p plan, c choice, out io.Writer) error {
	began := time.Now()
	m, err := load(ctx, root, p)
	if err != nil {
		return err
	}
	possible := m.mutants(p)
	mutants, err := c.draw(possible, m.compiles)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "seed %d: %d mutants, of %d possible changes in %d files\n", c.seed, len(mutants), len(possible), len(m.files))
	for _, each := range mutants {
		fmt.Fprintf(out, "  %d %s: %s\n", each.number, each.name, each.change)
	}

	dir, err := os.MkdirTemp("", "mutants")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.Chmod(dir, openToPostgres); err != nil {
		return err
	}
	t, err := newTrial(m, mutants, dir, out)
	if err != nil {
		return err
	}
	var stages []string
	for _, s := range slices.Concat(m.unitSuites(), p.suites) {
		if err := t.meet(ctx, s); err != nil {
			return fmt.Errorf("%w\nThese mutants are still alive: %s", err, numbersOf(t.alive))
		}
		stages = append(stages, s.stage)
	}

	fmt.Fprintf(out, "\n%d mutants in %s\n", len(mutants), time.Since(began).Round(time.Second))
	for _, stage := range slices.Compact(stages) {
		fmt.Fprintf(out, "%5d killed by: %s\n", t.killed[stage], stage)
	}
	for _, survivor := range t.alive {
		remark := ""
		if !t.isReached[survivor] {
			remark = " (no test comes here)"
		}
		fmt.Fprintf(out, "SURVIVED %d %s: %s%s\n", survivor.number, survivor.name, survivor.change, remark)
	}
	if len(t.alive) > 0 {
		return fmt.Errorf("%d of %d survived", len(t.alive), len(mutants))
	}
	return nil
}

// draw numbers all the changes, so a mutant's number does not depend on which others compile, or are asked for.
func (c choice) draw(possible []*mutant, compiles func(*mutant) bool) (drawn []*mutant, err error) {
	order := slices.Clone(possible)
	rand.New(rand.NewPCG(c.seed, 0)).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	for i, m := range order {
		m.number = i + 1
		isWanted := slices.ContainsFunc(c.only, m.answersTo) || len(c.only) == 0 && len(drawn) < c.count
		if isWanted && compiles(m) {
			drawn = append(drawn, m)
		}
	}
	for _, name := range c.only {
		if !slices.ContainsFunc(drawn, func(m *mutant) bool { return m.answersTo(name) }) {
			return nil, fmt.Errorf("%q is not the number, name or place of a mutant that compiles", name)
		}
	}
	return drawn, nil
}

// numbersOf gives a value for -only.
func numbersOf(mutants []*mutant) string {
	var numbers []string
	for _, m := range mutants {
		numbers = append(numbers, strconv.Itoa(m.number))
	}
	return strings.Join(numbers, ",")
}

func (m *mutant) answersTo(name string) bool {
	return name == strconv.Itoa(m.number) || strings.HasPrefix(m.name+":", name+":")
}
