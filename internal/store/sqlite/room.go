package sqlite

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// Deleting takes room too: it is written to the log, which starts over only once the file has grown to take in the log's pages.
// A database that has used its volume's last block can do neither, ever again. So the file stops growing while there is room for both.

// maxReserve holds the log of the largest batch. A small volume keeps a quarter of its size instead.
const maxReserve = 16 << 20

// No gateway writes plentyOfRoom within lookEvery. So with that much free, a lone caller's commits need not each look at the volume.
const (
	plentyOfRoom = 1 << 30
	lookEvery    = 100 * time.Millisecond
)

// unlimitedPages is the most that max_page_count takes.
const unlimitedPages = math.MaxUint32 - 1

// roomKeeper runs before each batch, on the writer's connection.
type roomKeeper struct {
	path      string
	isLimited bool
	// nextLook is set while the volume has plenty of room.
	nextLook time.Time
}

func (k *roomKeeper) keep(conn *sqlitefile.Conn) error {
	if !k.isLimited && time.Now().Before(k.nextLook) {
		return nil
	}
	free, reserve := k.room()
	// At worst the whole log is growth, and the next batch is written twice: to the log and to the file.
	spare := free - sizeOf(k.path+"-wal") - 2*reserve
	if spare >= plentyOfRoom {
		k.nextLook = time.Now().Add(lookEvery)
	}
	if spare >= 0 {
		return k.liftLimit(conn)
	}
	emptyLog(conn)
	pageSize, err := conn.Pragma("page_size")
	if err != nil {
		return err
	}
	free, _ = k.room()
	k.isLimited = true
	return limitPages(conn, max(1, (sizeOf(k.path)+free-reserve)/pageSize[0]))
}

func (k *roomKeeper) liftLimit(conn *sqlitefile.Conn) error {
	if !k.isLimited {
		return nil
	}
	err := limitPages(conn, unlimitedPages)
	k.isLimited = err != nil
	return err
}

// room takes a volume that does not tell its size for a large one.
func (k *roomKeeper) room() (free, reserve int64) {
	var volume syscall.Statfs_t
	if err := syscall.Statfs(filepath.Dir(k.path), &volume); err != nil || volume.Blocks == 0 {
		return math.MaxInt64, 0
	}
	block := uint64(volume.Bsize)
	return int64(volume.Bavail * block), int64(min(maxReserve, volume.Blocks*block/4))
}

// left is how much more a database of this size can take, or nil if the volume does not tell.
// The log gives its room back when that is needed, but its pages then take room in the file.
func (k *roomKeeper) left(size, unused int64) *int64 {
	free, reserve := k.room()
	if free == math.MaxInt64 {
		return nil
	}
	return new(unused + max(0, free+sizeOf(k.path+"-wal")+sizeOf(k.path)-size-reserve))
}

// limitPages never shrinks the file, and leaves its free pages for use.
func limitPages(conn *sqlitefile.Conn, pages int64) error {
	_, err := conn.Pragma(fmt.Sprint("max_page_count = ", pages))
	return err
}

// emptyLog gives the log's room back, unless a long read still needs it. If that fails, the batch may fit all the same.
func emptyLog(conn *sqlitefile.Conn) {
	result, err := conn.Pragma("wal_checkpoint(PASSIVE)")
	if err != nil {
		return
	}
	busy, logged, copied := result[0], result[1], result[2]
	if busy == 0 && logged == copied {
		_, _ = conn.Pragma("wal_checkpoint(TRUNCATE)")
	}
}

func sizeOf(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// isCrowdedOut reports whether a deletion failed for lack of room, which other writes of its batch may have caused.
func isCrowdedOut(statements []sqlstore.Statement, err error) bool {
	return sqlitefile.IsFull(err) && len(statements) == 1 && strings.HasPrefix(statements[0].Text, "DELETE")
}

// deleteAlone does not go through the writer, where a sweep could fail with every batch for as long as calls keep coming.
func (f *openFile) deleteAlone(ctx context.Context, deletion sqlstore.Statement) (int64, error) {
	if err := f.site.check(); err != nil {
		return 0, err
	}
	result, err := f.db.ExecContext(ctx, deletion.Text, deletion.Args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}
