package logic

import (
	"maps"
	"slices"
	"strings"
)

// ties knows which changed files may only be taken together. A file is tied to those that changed at the same moment,
// and to the changed libraries and data files that it uses.
//
// A file that is edited again is freed from the earlier moment's files, unless it uses one of them or one uses it.
// So a file that stays broken blocks no unrelated edit.
type ties struct {
	last       sources
	companions map[fileKey][]fileKey
	uses       map[fileKey][]fileKey
}

// follow takes a new reading, with the files in it that differ from the running ones.
func (t *ties) follow(disk sources, differing []fileKey, running *Catalog) {
	if t.last == nil {
		// At the start nothing runs yet, so a broken file has nothing to hold back.
		t.last = disk
		return
	}
	fresh := slices.DeleteFunc(slices.Clone(differing), func(key fileKey) bool { return disk[key] == t.last[key] })
	mentions := withRunning(disk, running)
	t.uses = map[fileKey][]fileKey{}
	for _, key := range differing {
		if running.runs(key) {
			for _, user := range mentions.usersOf(key) {
				t.uses[user] = append(t.uses[user], key)
			}
		}
	}
	earlier := t.companions
	t.companions = map[fileKey][]fileKey{}
	for _, key := range differing {
		kept := slices.DeleteFunc(slices.Clone(earlier[key]), func(other fileKey) bool { return !slices.Contains(differing, other) })
		if slices.Contains(fresh, key) {
			kept = append(mentions.relatedTo(key, kept), fresh...)
		}
		t.companions[key] = kept
	}
	t.last = disk
}

// reasonToWait finds a held file to which a file is tied, and returns why that one is held.
func (t *ties) reasonToWait(key fileKey, held map[fileKey]string) (string, bool) {
	for _, other := range slices.Concat(t.uses[key], t.companions[key]) {
		if reason, isHeld := held[other]; isHeld {
			return reason, true
		}
	}
	return "", false
}

// withRunning adds each file's running text to the one on disk, since either may be the one that is used.
func withRunning(disk sources, running *Catalog) sources {
	both := maps.Clone(disk)
	for _, file := range running.Files() {
		if onDisk := disk[file.key()].text; onDisk != file.Source {
			both[file.key()] = source{text: onDisk + file.Source}
		}
	}
	return both
}

// relatedTo gives those of the files that use a file, or that it uses.
func (s sources) relatedTo(key fileKey, files []fileKey) []fileKey {
	if len(files) == 0 {
		return nil
	}
	users := s.usersOf(key)
	return slices.DeleteFunc(files, func(other fileKey) bool {
		return other == key || !slices.Contains(users, other) && !slices.Contains(s.usersOf(other), key)
	})
}

// usersOf lists the files that name a library or a data file, themselves or through other libraries.
func (s sources) usersOf(used fileKey) []fileKey {
	found := []fileKey{used}
	for i := 0; i < len(found); i++ {
		if !found[i].library && !found[i].data {
			continue
		}
		for key, source := range s {
			if !key.data && names(source.text, found[i].name) && !slices.Contains(found, key) {
				found = append(found, key)
			}
		}
	}
	return found[1:]
}

// names reports whether a source has a module's name as a string.
func names(source, module string) bool {
	for _, name := range []string{module, strings.ReplaceAll(module, ".", "/")} {
		if strings.Contains(source, `"`+name+`"`) || strings.Contains(source, "'"+name+"'") || strings.Contains(source, "[["+name+"]]") {
			return true
		}
	}
	return false
}
