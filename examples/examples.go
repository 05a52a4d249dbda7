// Package examples embeds the charging example, which the demo runs.
package examples

import "embed"

// Files holds the folder "charging".
//
//go:embed charging
var Files embed.FS
