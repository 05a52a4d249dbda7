package logic

import (
	"maps"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// revision builds the catalog that follows old. It starts with every file as it is on disk,
// and puts the running version back for those that are refused, and for those that are tied to them.
type revision struct {
	old, next *Catalog
	disk      sources
	// offered has the files that differ from the running ones, and have not been put back.
	offered map[fileKey]bool
	// held has the files that were put back, each with the path of the refused file that is the reason.
	held map[fileKey]string
}

func (e *Engine) nextCatalog(disk sources) *Catalog {
	r := newRevision(e.Catalog(), disk)
	ties := &e.watcher.ties
	ties.follow(disk, r.differing(), r.old)
	r.holdTied(ties)
	// What remains after files were held back has not been tried in that company.
	for again := true; again; {
		again = e.judge(r, ties)
	}
	slices.SortStableFunc(r.next.Problems, func(a, b problem.Problem) int { return strings.Compare(a.File, b.File) })
	return r.next
}

// judge tries the offered files, and reports whether that held back some that are not at fault.
func (e *Engine) judge(r *revision, ties *ties) bool {
	// Libraries first, so that a broken one is put right before the scripts that use it are judged.
	for _, library := range []bool{true, false} {
		for _, file := range r.offeredFiles() {
			if file.Library == library {
				r.refuse(file, e.try(r.next, file))
			}
		}
		if r.holdTied(ties) {
			return true
		}
	}
	e.judgeData(r)
	if e.options.Vet != nil {
		r.vet(e.options.Vet)
	}
	return r.holdTied(ties)
}

// judgeData refuses a changed data file that an unchanged script or library can no longer load.
func (e *Engine) judgeData(r *revision) {
	for key := range r.offered {
		path := r.disk[key].path
		if !key.data || path == "" || !r.old.runs(key) {
			continue
		}
		for _, file := range r.next.Files() {
			if r.offered[file.key()] || file.Broken() || !names(file.Source, key.name) {
				continue
			}
			trial := *file // a trial writes to its file, and calls are using this one
			if problems := e.try(r.next, &trial); len(problems) > 0 {
				r.next.Problems.Add(problem.At(path, 0, "%s cannot load it: %s", file.Path, problems[0].Message))
				delete(r.offered, key)
				r.held[key] = path
				r.putBack(key)
				break
			}
		}
	}
}

func newRevision(old *Catalog, disk sources) *revision {
	next := &Catalog{scripts: map[string]*File{}, libraries: map[string]*File{}, data: old.data.clone(), waiting: map[string]string{}}
	r := &revision{old: old, next: next, disk: disk, offered: map[fileKey]bool{}, held: map[fileKey]string{}}
	for key, source := range disk {
		if !key.data {
			r.addLua(key, source)
		}
	}
	for key, source := range disk {
		if key.data {
			r.addData(key, source)
		}
	}
	for _, file := range old.Files() {
		if _, exists := disk[file.key()]; !exists {
			r.offered[file.key()] = true
		}
	}
	return r
}

func (r *revision) addLua(key fileKey, source source) {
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
	file.Library = key.library
	shelf[key.name] = file
	r.offered[key] = true
	r.refuse(file, problem.From(err))
}

func (r *revision) addData(key fileKey, source source) {
	// A script that changes with the file may ask for other columns than before. Trials then judge the file.
	hasNewUser := slices.ContainsFunc(r.offeredFiles(), func(f *File) bool { return names(f.Source, key.name) })
	changed, err := r.next.data.update(key.name, source, !hasNewUser)
	if err != nil {
		r.next.Problems.Add(problem.From(err)...)
		r.held[key] = source.path
	} else if changed {
		r.offered[key] = true
	}
}

// differing lists the files whose version on disk is not the running one.
func (r *revision) differing() []fileKey {
	return slices.AppendSeq(slices.Collect(maps.Keys(r.offered)), maps.Keys(r.held))
}

func (r *revision) offeredFiles() []*File {
	return slices.DeleteFunc(r.next.Files(), func(file *File) bool { return !r.offered[file.key()] })
}

// refuse puts a file's last good version back, if there are problems. With no such version, the file stays as a broken one.
func (r *revision) refuse(file *File, problems problem.List) {
	if len(problems) == 0 {
		return
	}
	r.next.Problems.Add(problems...)
	delete(r.offered, file.key())
	r.held[file.key()] = file.Path
	file.chunk = nil
	file.refusal = problems.Error()
	if r.old.runs(file.key()) {
		r.putBack(file.key())
	}
}

// holdTied holds back the files that are tied to a held one, and reports whether there were any.
func (r *revision) holdTied(ties *ties) bool {
	count := len(r.held)
	for again := true; again; {
		again = false
		for key := range r.offered {
			reason, isTied := ties.reasonToWait(key, r.held)
			if isTied {
				r.hold(key, reason)
				again = true
			}
		}
	}
	return len(r.held) > count
}

func (r *revision) hold(key fileKey, reason string) {
	delete(r.offered, key)
	r.held[key] = reason
	r.putBack(key)
	path := r.disk[key].path
	if path == "" { // it was removed
		path = key.name
	}
	r.next.waiting[path] = reason
}

func (r *revision) putBack(key fileKey) {
	if key.data {
		r.next.data.files.Store(key.name, r.old.data.known(key.name))
		return
	}
	shelf := r.next.shelf(key.library)
	delete(shelf, key.name)
	if running := r.old.shelf(key.library)[key.name]; running != nil {
		shelf[key.name] = running
	}
}

func (r *revision) vet(check func(*Catalog) problem.List) {
	problems := check(r.next)
	offered := r.offeredFiles()
	// A mistake that shows in an unchanged file was made in a library that it uses.
	elsewhere := slices.DeleteFunc(slices.Clone(problems), func(p problem.Problem) bool {
		return slices.ContainsFunc(offered, func(f *File) bool { return f.Path == p.File })
	})
	for _, file := range offered {
		own := slices.DeleteFunc(slices.Clone(problems), func(p problem.Problem) bool { return p.File != file.Path })
		if len(own) == 0 && file.Library {
			own = elsewhere
		}
		r.refuse(file, own)
	}
	r.next.Problems.Add(problems...)
}
