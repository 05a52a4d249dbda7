package luatest_test

import (
	"os"
	"testing"

	"github.com/tollbridge/tollbridge/test/fixture"
	"github.com/tollbridge/tollbridge/test/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m, &fixture.Program)) }
