package sqlitefile

import (
	"context"
	"errors"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestLackOfAddressSpaceIsAnError(t *testing.T) {
	_, err := openWithMemory(t.Context(), func(context.Context) (*Conn, error) { panic(syscall.ENOMEM) })
	Equal(t, errors.Is(err, syscall.ENOMEM), true)
	Contains(t, err.Error(), "address space", "ulimit -v")
}

func TestAnotherPanicOfTheDriverIsNotHidden(t *testing.T) {
	defer func() { Equal(t, recover(), any(syscall.EINVAL)) }()
	_, _ = openWithMemory(t.Context(), func(context.Context) (*Conn, error) { panic(syscall.EINVAL) })
}
