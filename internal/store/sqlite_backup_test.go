package store

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestBackupEndsUnderTrafficAndOverwritesNothing(t *testing.T) {
	RealTime(t)
	dir := t.TempDir()
	location, target := Location{URL: "sqlite:db", Dir: dir}, filepath.Join(t.TempDir(), "it's a ?copy")
	Contains(t, fmt.Sprint(location.Backup(t.Context(), target)), "cannot read the store")
	Contains(t, fmt.Sprint(Location{URL: Memory}.Backup(t.Context(), target)), "only a sqlite: store")

	c, key := contract{open(t, location.URL, dir)}, newKey()
	c.swap(t, Change{Key: key}, "", "before")
	_, err := database(t, c.Backend).Exec(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
		INSERT INTO tollbridge_records SELECT randomblob(33), 1, NULL, NULL, zeroblob(1400) FROM n`)
	Must(t, err)
	traffic, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		for traffic.Err() == nil {
			c.swap(t, Change{Key: newKey()}, "", "during")
		}
	})
	err = location.Backup(t.Context(), target)
	stop()
	writer.Wait()
	Must(t, err)

	info, err := os.Stat(target)
	Must(t, err)
	Equal(t, info.Mode().Perm(), 0o600)
	Contains(t, fmt.Sprint(location.Backup(t.Context(), target)), "already exists")
	Equal(t, location.Backup(traffic, target+" interrupted") != nil, true)
	files, err := os.ReadDir(filepath.Dir(target))
	Must(t, err)
	Equal(t, len(files), 1)

	Must(t, os.Rename(target, filepath.Join(dir, "restored")))
	Equal(t, contract{open(t, "sqlite:restored", dir)}.get(t, key), "before")

	restored := newReplica(t, open(t, "sqlite:restored", dir))
	Must(t, restored.write())
	Contains(t, restored.halt(), "to its backup of", "clear-alarm")
	Equal(t, startReplica(t, "sqlite:"+dir+"/db").halt(), "<nil>")
}
