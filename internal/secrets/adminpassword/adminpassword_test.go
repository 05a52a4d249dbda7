package adminpassword

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestThoseWhoStartTogetherGetOnePassword(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data", FileName)
	passwords := make([]string, 16)
	var starts sync.WaitGroup
	for i := range passwords {
		starts.Go(func() {
			var err error
			passwords[i], err = ReadOrCreate(path)
			Equal(t, err, nil)
		})
	}
	starts.Wait()
	Equal(t, len(slices.Compact(passwords)), 1)
	Equal(t, len(passwords[0]) >= 26, true) // 128 bits in base32
	Equal(t, ReadFile(t, path), passwords[0]+"\n")

	files, err := os.ReadDir(filepath.Dir(path))
	Must(t, err)
	Equal(t, len(files), 1)
	info, err := files[0].Info()
	Must(t, err)
	Equal(t, info.Mode(), 0o600)

	another, err := ReadOrCreate(filepath.Join(t.TempDir(), FileName))
	Must(t, err)
	Equal(t, another == passwords[0], false)
}

func TestAFileThatIsThereIsUsedOnlyIfItIsASecret(t *testing.T) {
	for _, c := range []struct {
		content string
		mode    os.FileMode
		want    string
	}{
		{"chosen\n", 0o400, `"chosen" <nil>`},
		{"chosen\n", 0o660, `"chosen" <nil>`},
		{"chosen\n", 0o644, "open to every user"},
		{"chosen\n", 0o602, "open to every user"},
		{"", 0o600, "is empty"},
		{"\n", 0o600, "is empty"},
	} {
		path := filepath.Join(Files{FileName: c.content}.Write(t, t.TempDir()), FileName)
		Must(t, os.Chmod(path, c.mode))
		password, err := ReadOrCreate(path)
		Contains(t, fmt.Sprintf("%q %v", password, err), c.want)
		Equal(t, password == "", err != nil)
		Equal(t, ReadFile(t, path), c.content)
	}
}
