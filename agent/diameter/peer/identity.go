package peer

import (
	"crypto/rand"
	"encoding/hex"
	mathrand "math/rand/v2"
	"strconv"
	"sync/atomic"
	"time"
)

// identifiers counts, where go-diameter draws at random and so repeats within 100,000 messages.
type identifiers struct {
	host     string
	started  uint32
	instance string
	sessions atomic.Uint64
	endToEnd atomic.Uint32
}

func newIdentifiers(host string) *identifiers {
	ids := &identifiers{host: host, started: uint32(time.Now().Unix())}
	var instance [8]byte
	rand.Read(instance[:])
	ids.instance = hex.EncodeToString(instance[:])
	ids.sessions.Store(uint64(ids.started) << 32)
	// RFC 6733, section 3: the time's low 12 bits, then 20 random ones.
	ids.endToEnd.Store(ids.started<<20 | mathrand.Uint32N(1<<20))
	return ids
}

// session follows RFC 6733, section 8.8. The optional last part is random for each
// process, so that replicas and restarts within one second cannot collide.
func (ids *identifiers) session() string {
	n := ids.sessions.Add(1)
	id := append(make([]byte, 0, 128), ids.host...)
	id = strconv.AppendUint(append(id, ';'), n>>32, 10)
	id = strconv.AppendUint(append(id, ';'), n&0xFFFFFFFF, 10)
	return string(append(append(id, ';'), ids.instance...))
}
