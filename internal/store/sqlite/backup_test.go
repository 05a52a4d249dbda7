package sqlite

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestBackupEndsUnderTrafficAndOverwritesNothing(t *testing.T) {
	RealTime(t)
	dir := t.TempDir()
	location, target := store.Location{URL: "sqlite:db", Dir: dir}, filepath.Join(t.TempDir(), "it's a ?copy")
	Contains(t, fmt.Sprint(Backup(t.Context(), location, target)), "cannot read the store")
	Contains(t, fmt.Sprint(Backup(t.Context(), store.Location{URL: store.Memory}, target)), "only a sqlite: store")

	c, key := storetest.Contract{Backend: open(t, location.URL, dir)}, storetest.NewKey()
	c.Set(t, store.Change{Key: key}, "", "before")
	_, err := storetest.Database(t, c.Backend).Exec(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
		INSERT INTO tollbridge_records SELECT randomblob(33), 1, NULL, NULL, zeroblob(1400) FROM n`)
	Must(t, err)
	traffic, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		for traffic.Err() == nil {
			c.Set(t, store.Change{Key: storetest.NewKey()}, "", "during")
		}
	})
	err = Backup(t.Context(), location, target)
	stop()
	writer.Wait()
	Must(t, err)

	info, err := os.Stat(target)
	Must(t, err)
	Equal(t, info.Mode().Perm(), 0o600)
	Contains(t, fmt.Sprint(Backup(t.Context(), location, target)), "already exists")
	Equal(t, Backup(traffic, location, target+" interrupted") != nil, true)
	files, err := os.ReadDir(filepath.Dir(target))
	Must(t, err)
	Equal(t, len(files), 1)

	Must(t, os.Rename(target, filepath.Join(dir, "restored")))
	Equal(t, storetest.Contract{Backend: open(t, "sqlite:restored", dir)}.Value(t, key), "before")

	restored := storetest.NewReplica(t, open(t, "sqlite:restored", dir))
	Must(t, restored.Write())
	Contains(t, restored.WhyHalted(), "to its backup of", "clear-alarm")
	Equal(t, startReplica(t, "sqlite:"+dir+"/db").WhyHalted(), "<nil>")
}
