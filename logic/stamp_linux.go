package logic

import (
	"io/fs"
	"syscall"
	"time"
)

func stampOf(fsys fs.FS, name string) (stamp, bool) {
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return stamp{}, false
	}
	system, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return stamp{}, false
	}
	return stamp{uint64(system.Dev), system.Ino, system.Size, time.Unix(system.Ctim.Unix())}, true //nolint:unconvert // narrower on some processors
}
