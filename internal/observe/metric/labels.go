package metric

import (
	"strings"
	"sync"
)

// Other stands for every value that came after the set was full.
const Other = "other"

// LabelSet keeps the values of a label from growing without bound: it admits the first Max.
type LabelSet struct {
	Max int

	mu   sync.Mutex
	seen map[string]string
}

// Admit returns the label to use for value.
func (s *LabelSet) Admit(value string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if kept, ok := s.seen[value]; ok {
		return kept
	}
	if len(s.seen) >= s.Max {
		return Other
	}
	if s.seen == nil {
		s.seen = map[string]string{}
	}
	// The value may be a slice of a whole request, which a label must not keep alive.
	kept := strings.Clone(value)
	s.seen[kept] = kept
	return kept
}
