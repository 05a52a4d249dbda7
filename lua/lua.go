// Package lua embeds the Lua side of the gateway.
//
// A file that starts with ---@meta only describes, for editors, a module that is written in Go.
// The other files are modules that scripts can require.
package lua

import "embed"

// Files holds each module at the path that its name spells.
//
//go:embed n2 tollbridge
var Files embed.FS
