//go:build interop

// Package interop runs the gateway against other people's Diameter stacks and SOAP clients.
package interop

import (
	"os"
	"testing"

	"github.com/tollbridge/tollbridge/test/harness"
)

var binary harness.Binary

func TestMain(m *testing.M) { os.Exit(harness.Main(m, &binary)) }
