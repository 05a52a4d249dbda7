package logic

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/logic/compat"
)

const (
	// pollInterval makes an edit take effect in under a second. Polling, unlike
	// file notifications, also sees swapped links and network file systems.
	pollInterval = 300 * time.Millisecond
	longestPoll  = time.Second
	// trialTimeout ends the trial run of a file. One that takes longer gets the benefit of the doubt.
	trialTimeout = 500 * time.Millisecond
)

var declaresKey = regexp.MustCompile(`\{\s*` + replayKeyOption + `\s*=`)

// watcher belongs to the goroutine in Run.
type watcher struct {
	reader        sourceReader
	seen, applied sources
}

// pollAndRest returns the time until the next poll. With very many files it is longer, so that polling takes
// about a hundredth of a processor. A change that has been seen is confirmed soon all the same.
func (e *Engine) pollAndRest() time.Duration {
	start := time.Now()
	if e.poll(); !maps.Equal(e.watcher.seen, e.watcher.applied) {
		return pollInterval
	}
	return min(max(pollInterval, 150*time.Since(start)), longestPoll)
}

// poll applies the files once two readings in a row agree, so that a half-written
// file or a half-swapped folder is never loaded.
func (e *Engine) poll() {
	w, current := &e.watcher, e.Catalog()
	now, err := w.reader.read(e.options.Scripts, e.options.Libraries, e.data.names())
	if err != nil {
		if unreadable := problem.From(err); !slices.Equal(unreadable, current.Problems) {
			e.reloaded(current, &Catalog{scripts: current.scripts, libraries: current.libraries, Problems: unreadable})
		}
		w.seen, w.applied = nil, nil
		return
	}
	settled := w.seen != nil && maps.Equal(now, w.seen)
	w.seen = now
	if settled && (w.applied == nil || !maps.Equal(now, w.applied)) {
		w.applied = now
		e.reloaded(current, e.nextCatalog(now))
	} else if settled {
		w.applied = now // equal texts at one address compare at once
	}
}

func (e *Engine) reloaded(old, next *Catalog) {
	if e.options.Prepare != nil {
		e.options.Prepare(next)
	}
	e.publish(next)
	outcome := "ok"
	if len(next.Problems) > 0 {
		outcome = "error"
	}
	e.metrics.reloads.WithLabelValues(outcome).Inc()
	for _, p := range next.Problems {
		e.options.Logger.Error("lua file refused; its last good version stays in use", "error", p.Error())
	}
	for _, file := range next.Files() {
		if old.shelf(file.Library)[file.Name] != file && !file.Broken() {
			e.options.Logger.Info("lua file loaded", "file", file.Path, "version", file.Version())
		}
	}
	for _, file := range old.Files() {
		if next.shelf(file.Library)[file.Name] == nil {
			e.options.Logger.Info("lua file removed", "file", file.Path)
		}
	}
}

func (e *Engine) publish(next *Catalog) {
	old := e.catalog.Swap(next)
	e.metrics.refused.Add(float64(len(next.Problems) - len(old.Problems)))
}

// revision builds the catalog that follows old.
type revision struct {
	old, next *Catalog
	changed   []*File // not refused so far
}

func (e *Engine) nextCatalog(all sources) *Catalog {
	r := revision{old: e.Catalog(), next: &Catalog{scripts: map[string]*File{}, libraries: map[string]*File{}}}
	for key, source := range all {
		if key.data {
			r.next.Problems.Add(problem.From(e.data.update(key.name, source))...)
		} else {
			r.add(key, source)
		}
	}
	// Libraries first, so that a broken one is put right before the scripts that use it are judged.
	for _, library := range []bool{true, false} {
		for _, file := range slices.Clone(r.changed) {
			if file.Library == library {
				r.refuse(file, e.try(r.next, file))
			}
		}
	}
	if e.options.Vet != nil {
		r.vet(e.options.Vet)
	}
	slices.SortStableFunc(r.next.Problems, func(a, b problem.Problem) int { return strings.Compare(a.File, b.File) })
	return r.next
}

func (r *revision) add(key fileKey, source source) {
	shelf := r.next.shelf(key.library)
	kept := r.old.shelf(key.library)[key.name]
	if kept != nil && !kept.Broken() && kept.Source == source.text && kept.Path == source.path && source.unreadable == "" {
		shelf[key.name] = kept
		return
	}
	file, err := Compile(key.name, source.path, source.text)
	if source.unreadable != "" {
		err = problem.At(source.path, 0, "%s", source.unreadable)
	}
	file.Library, shelf[key.name] = key.library, file
	r.changed = append(r.changed, file)
	r.refuse(file, problem.From(err))
}

// refuse puts a changed file's last good version back, if there are problems.
func (r *revision) refuse(file *File, problems problem.List) {
	if len(problems) == 0 {
		return
	}
	r.next.Problems.Add(problems...)
	r.changed = slices.DeleteFunc(r.changed, func(f *File) bool { return f == file })
	file.chunk, file.refusal = nil, problems.Error()
	if good := r.old.shelf(file.Library)[file.Name]; good != nil && !good.Broken() {
		r.next.shelf(file.Library)[file.Name] = good
	}
}

func (r *revision) vet(check func(*Catalog) problem.List) {
	problems := check(r.next)
	// A mistake that shows in an unchanged file was made in a library that it uses.
	elsewhere := slices.DeleteFunc(slices.Clone(problems), func(p problem.Problem) bool {
		return slices.ContainsFunc(r.changed, func(f *File) bool { return f.Path == p.File })
	})
	for _, file := range slices.Clone(r.changed) {
		own := slices.DeleteFunc(slices.Clone(problems), func(p problem.Problem) bool { return p.File != file.Path })
		if len(own) == 0 && file.Library {
			own = elsewhere
		}
		r.refuse(file, own)
	}
	r.next.Problems.Add(problems...)
}

// try runs a file's top level, up to its first side effect. That finds a misspelt
// require or a missing handler before a caller does.
func (e *Engine) try(catalog *Catalog, file *File) problem.List {
	s := e.newState()
	call := &Call{Catalog: catalog, Script: file, trial: true}
	s.begin(call, trialTimeout)
	defer s.end()
	var err error
	if file.Library {
		_, err = s.vm.Call(s.instantiate(file.chunk), lua.LString(file.Name))
	} else {
		_, err = s.load()
	}
	if raised, ok := errors.AsType[*compat.Error](err); ok {
		if file.Library && e.worksForAScript(catalog, file) {
			return nil
		}
		return problem.List{locate(file.Path, raised)}
	}
	if file.replayKey = call.replayKey; err != nil && !file.Library && file.replayKey == "" && declaresKey.MatchString(file.Source) {
		return problem.List{problem.At(file.Path, 0, "a script with a replay_key must reach n2svcd.handler before it waits, sends or writes a record")}
	}
	return nil
}

// worksForAScript reports whether a library that fails alone loads after some script's top level, which may set a global that it needs.
func (e *Engine) worksForAScript(catalog *Catalog, library *File) bool {
	isRaised := func(err error) bool { return errors.As(err, new(*compat.Error)) }
	works := func(script *File) bool {
		s := e.newState()
		s.begin(&Call{Catalog: catalog, Script: script, trial: true}, trialTimeout)
		defer s.end()
		if _, err := s.load(); err != nil {
			return !isRaised(err) && s.loaded[library.Name] != nil
		}
		_, err := s.vm.Call(compat.NewFunction(require), lua.LString(library.Name))
		return !isRaised(err)
	}
	return slices.ContainsFunc(slices.Collect(maps.Values(catalog.scripts)), works)
}

// locate finds the line of path at which an error happened, in its message or its traceback.
func locate(path string, raised *compat.Error) problem.Problem {
	found := problem.Problem{File: path, Message: raised.Error()}
	if _, rest, ok := strings.Cut(raised.Error()+" "+raised.Traceback, path+":"); ok {
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		found.Line, _ = strconv.Atoi(digits)
		found.Message = strings.TrimPrefix(found.Message, path+":"+digits+": ")
	}
	return found
}
