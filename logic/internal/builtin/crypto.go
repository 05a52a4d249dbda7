package builtin

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"io"
	"maps"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// maxRandomBytes is far more than any key or nonce needs.
const maxRandomBytes = 1 << 16

// Crypto is "tollbridge.crypto".
func (h HostOf) Crypto() stdlib.Library {
	hashes := map[string]func() hash.Hash{"md5": md5.New, "sha1": sha1.New, "sha256": sha256.New, "sha512": sha512.New}
	sum := func(L *lua.LState, digest hash.Hash, text string) int {
		_, _ = io.WriteString(digest, text) // a hash takes anything
		L.Push(lua.LString(digest.Sum(nil)))
		return 1
	}
	library := stdlib.Library{
		stdlib.Function("equal", equalSecrets),
		stdlib.Function("random", h.randomBytes),
		stdlib.Function("uuid", h.randomUUID),
		stdlib.Function("hmac", func(L *lua.LState) int {
			kind := hashes[L.CheckString(1)]
			if kind == nil {
				L.ArgError(1, `expected "md5", "sha1", "sha256" or "sha512"`)
			}
			return sum(L, hmac.New(kind, []byte(stdlib.CheckString(L, 2))), stdlib.CheckString(L, 3))
		}),
	}
	for _, name := range slices.Sorted(maps.Keys(hashes)) {
		library = append(library, stdlib.Function(name, func(L *lua.LState) int { return sum(L, hashes[name](), stdlib.CheckString(L, 1)) }))
	}
	return library
}

// equalSecrets is false for anything but two strings, so that a missing password never equals a missing entry.
func equalSecrets(L *lua.LState) int {
	a, aIsText := L.Get(1).(lua.LString)
	b, bIsText := L.Get(2).(lua.LString)
	aSum, bSum := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b)) // which hides the lengths too
	L.Push(lua.LBool(aIsText && bIsText && hmac.Equal(aSum[:], bSum[:])))
	return 1
}

func (h HostOf) randomBytes(L *lua.LState) int {
	count := stdlib.CheckNumber(L, 1)
	if count != math.Trunc(count) || count < 0 || count > maxRandomBytes {
		L.ArgError(1, fmt.Sprintf("expected a number of bytes from 0 to %d", maxRandomBytes))
	}
	L.Push(lua.LString(h(L).Random(int(count))))
	return 1
}

// randomUUID gives version 4 of RFC 9562.
func (h HostOf) randomUUID(L *lua.LState) int {
	id := [16]byte(h(L).Random(16))
	id[6], id[8] = id[6]&0x0F|0x40, id[8]&0x3F|0x80
	L.Push(lua.LString(fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])))
	return 1
}
