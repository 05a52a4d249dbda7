// Package replay makes sure that a request with a key is carried out at most once, on any replica.
package replay

import (
	"context"
	"time"
)

// Store keeps records that belong to an owner and expire. Each method is atomic, and safe to repeat
// after an error that leaves open whether it took effect. It logs nothing.
type Store interface {
	// Claim stores the record unless another owner has the key. It returns that owner's record, or nil.
	Claim(ctx context.Context, key, owner string, record []byte, ttl time.Duration) (existing []byte, err error)
	// Update replaces the owner's record, or deletes it for nil. It reports false if the key is not the owner's.
	Update(ctx context.Context, key, owner string, record []byte, ttl time.Duration) (owned bool, err error)
	Close() error
}
