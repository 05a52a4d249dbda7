package store

import (
	"context"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestTurnIsExclusiveAndLeavesNothingBehind(t *testing.T) {
	var all turns
	key := store.Replay.Key("k")
	leave, _ := all.await(t.Context(), key)
	ended, end := context.WithCancel(t.Context())
	end()
	_, isSecondIn := all.await(ended, key)
	testkit.Equal(t, isSecondIn, false)
	leave()
	testkit.Equal(t, len(all.queues), 0)
}
