//go:build soak

// Package soak has the bounded fault runs. They take minutes, so they run on request and not in CI.
package soak

import (
	"os"
	"testing"

	"github.com/tollbridge/tollbridge/test/harness"
)

const subscriber = "15555550142"

var binary harness.Binary

func TestMain(m *testing.M) { os.Exit(harness.Main(m, &binary)) }
