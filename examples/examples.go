// Package examples embeds the charging example, which the demo runs.
package examples

import "embed"

// Files holds the folder "charging", without the database that running it there would add.
//
//go:embed charging/n2svcd.xml charging/lib charging/requests charging/scripts charging/tests
var Files embed.FS
