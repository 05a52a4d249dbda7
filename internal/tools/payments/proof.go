package payments

import (
	"fmt"
	"strings"
	"time"
)

// maxParts bounds the search for a Session-Id inside a longer cell.
const maxParts = 16

// witness is a done payment of the span that the file has.
type witness struct {
	sent time.Time
	line int64
}

// proof gathers what shows that a file is the right one, and whole.
type proof struct {
	ending ending
	// missing counts the done payments that the file must have, and lacks.
	missing          int
	earliest, latest witness
	// mentions has each Session-Id in doubt, in small letters, with a line that nearly names it, or 0.
	mentions map[string]int64
}

func (p *proof) noteWitness(sent time.Time, line int64) {
	if p.earliest.line == 0 || sent.Before(p.earliest.sent) {
		p.earliest = witness{sent, line}
	}
	if sent.After(p.latest.sent) {
		p.latest = witness{sent, line}
	}
}

// noteStranger looks at a line that fits no payment. It may be one in doubt, whose Session-Id was cut off or
// joined with a neighbouring cell, or whose request the file numbers otherwise.
func (p *proof) noteStranger(e entry) {
	if e.line == p.ending.openLine {
		p.ending.brokenLine = e.line
	}
	if len(p.mentions) == 0 {
		return
	}
	parts := strings.SplitN(strings.ToLower(e.session), ";", maxParts)
	for first := range parts {
		for end := first + 1; end <= len(parts); end++ {
			id := strings.Join(parts[first:end], ";")
			if _, isInDoubt := p.mentions[id]; isInDoubt {
				p.mentions[id] = e.line
			}
		}
	}
}

// doubtAboutAbsence says why a payment that the file lacks may have been carried out all the same, or gives "".
func (r *comparison) doubtAboutAbsence(f Finding) string {
	p := &r.proof
	mention := p.mentions[strings.ToLower(f.SessionID)]
	switch {
	case p.ending.brokenLine != 0:
		return fmt.Sprintf("the file may be cut off in line %d", p.ending.brokenLine)
	case p.missing > 0:
		return fmt.Sprintf("the file lacks %d of the span's done payments, so it may be wrong or cut off", p.missing)
	case mention != 0:
		return fmt.Sprintf("line %d may be this payment", mention)
	case r.listed[f.Outcome].SentAt.IsZero():
		return "the time at which it was sent is not stored"
	case f.Sent.After(r.lastSure):
		return fmt.Sprintf("it was sent less than %s before the end of the span", r.Margin)
	case !p.latest.sent.After(f.Sent):
		return "the file has no done payment that was sent after it"
	case p.latest.line <= p.earliest.line && !p.earliest.sent.Before(f.Sent):
		// A file that runs backwards loses its oldest lines when it is cut off.
		return "the file may run newest first, and has no done payment that was sent before it"
	}
	return ""
}
