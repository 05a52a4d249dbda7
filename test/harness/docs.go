package harness

import (
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

var (
	fence    = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	fileName = regexp.MustCompile(`^(?:--|#) ([\w/-]+\.(?:lua|yaml))\b`)
)

// Block is an example in the docs.
type Block struct {
	Language, Text string
	File           string // if its first line is a comment that names one
}

// Blocks returns a page's examples in order. The path starts at the top of the repository.
func Blocks(t testing.TB, page string) (blocks []Block) {
	t.Helper()
	for _, match := range fence.FindAllStringSubmatch(testkit.ReadFile(t, filepath.Join(Root(), page)), -1) {
		block := Block{Language: match[1], Text: match[2]}
		if name := fileName.FindStringSubmatch(block.Text); name != nil {
			block.File = name[1]
		}
		blocks = append(blocks, block)
	}
	return blocks
}
