// Package adminpassword keeps the password that a gateway makes for a management port that has none configured.
package adminpassword

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tollbridge/tollbridge/internal/secrets"
)

// FileName is the file's name in the gateway's state folder.
const FileName = "admin.password"

// othersMayUse leaves out the group: Kubernetes gives a pod's group every file of its volume.
const othersMayUse fs.FileMode = 0o006

// Read refuses a file that is empty, or that every user of the machine can read or write.
func Read(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if info.Mode()&othersMayUse != 0 {
		return "", fmt.Errorf("%s is open to every user of this machine", path)
	}
	return secrets.Read(path, false)
}

// ReadOrCreate writes a random password if there is no file. Processes that start together get the same one.
func ReadOrCreate(path string) (string, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(path); err != nil && !errors.Is(err, fs.ErrExist) {
			return "", err
		}
	}
	return Read(path)
}

// create gives the file its name only when it is whole. A link, unlike a rename, never replaces another process's file.
func create(path string) error {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return err
	}
	draft, err := os.CreateTemp(folder, "."+FileName+"-*") // for its owner only
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(rand.Text() + "\n")
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Link(draft.Name(), path)
}
