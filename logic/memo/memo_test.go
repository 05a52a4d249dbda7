package memo

import (
	"errors"
	"runtime"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestValueIsSharedOnlyWhileItIsHeld(t *testing.T) {
	var cache Cache[string, [64]byte]
	built := 0
	get := func(key string, err error) *[64]byte {
		value, _ := cache.Get(key, func() (*[64]byte, error) {
			built++
			return new([64]byte), err
		})
		return value
	}
	held := get("a", nil)
	runtime.GC()
	Equal(t, get("a", nil), held)
	Equal(t, built, 1)

	failed := get("b", errors.New("broken"))
	Equal(t, get("b", nil) == failed, false)

	runtime.GC()
	get("a", nil)
	Equal(t, built, 4)
}
