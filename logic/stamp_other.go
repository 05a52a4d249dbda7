//go:build !linux

package logic

import "io/fs"

// stampOf has every file read at every poll.
func stampOf(fs.FS, string) (stamp, bool) { return stamp{}, false }
