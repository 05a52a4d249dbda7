// Package test drives whole gateways as their users do: over HTTP, Diameter, files and signals.
package test

import (
	"os"
	"testing"

	"github.com/tollbridge/tollbridge/test/harness"
)

var binary harness.Binary

func TestMain(m *testing.M) { os.Exit(harness.Main(m, &binary)) }
