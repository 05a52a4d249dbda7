package sqlitefile

import (
	"os"
	"syscall"

	"github.com/ncruces/go-sqlite3/vfs"
)

const filesName = "tollbridge"

// files is the driver's own access to files, except for the permissions of the write-ahead log.
type files struct{ vfs.VFSFilename }

func init() { vfs.Register(filesName, files{vfs.Find("").(vfs.VFSFilename)}) }

func (f files) OpenFilename(name *vfs.Filename, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	if flags&vfs.OPEN_WAL != 0 {
		createLike(name.Database(), name.WAL())
		createLike(name.Database(), name.Database()+"-shm")
	}
	return f.VFSFilename.OpenFilename(name, flags)
}

// createLike gives a new file the database's permissions and owner, as SQLite's C library does. The driver would let everyone read the log,
// and a backup by root would leave files that the gateway cannot write. If the file cannot be made, the driver says why.
func createLike(database, path string) {
	model, err := os.Stat(database)
	if err != nil {
		return
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, model.Mode().Perm())
	if err != nil {
		return
	}
	// None of these can make the file more open than the database is.
	_ = file.Chmod(model.Mode().Perm())
	if owner, ok := model.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		_ = file.Chown(int(owner.Uid), int(owner.Gid))
	}
	_ = file.Close()
}
