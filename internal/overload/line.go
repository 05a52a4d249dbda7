package overload

import (
	"cmp"
	"container/list"
)

// Rank is how urgent a request is.
type Rank int

// The ranks, the most urgent first.
const (
	// Finishing completes or undoes something, as a release or a refund does.
	Finishing Rank = iota
	// Starting is a caller's new work.
	Starting
	// Background is new work that nobody waits for, such as a timer's.
	Background
	ranks
)

// line has the requests that wait for a place, and knows how many places each user holds.
type line struct {
	held, waiting int
	shares        map[string]*share
	// queuing are the shares that have a request waiting.
	queuing map[*share]bool
	tickets uint64
}

// share is one user's part of a line.
type share struct {
	user    string
	held    int
	waiting [ranks]list.List // of *Place
	// served is the ticket at which it last got a place.
	served uint64
}

func newLine() line { return line{shares: map[string]*share{}, queuing: map[*share]bool{}} }

// first gives nil if none of the user's requests waits.
func (s *share) first() *Place {
	for rank := range s.waiting {
		if front := s.waiting[rank].Front(); front != nil {
			return front.Value.(*Place)
		}
	}
	return nil
}

func (l *line) join(p *Place, user string) {
	p.share = l.shares[user]
	if p.share == nil {
		p.share = &share{user: user}
		l.shares[user] = p.share
	}
	p.inLine = p.share.waiting[p.rank].PushBack(p)
	l.queuing[p.share] = true
	l.waiting++
}

// leave is for a request that waits no more.
func (l *line) leave(p *Place) {
	p.share.waiting[p.rank].Remove(p.inLine)
	p.inLine = nil
	l.waiting--
	l.tidy(p.share)
}

// admit gives a waiting request its place.
func (l *line) admit(p *Place) {
	l.held++
	l.tickets++
	p.share.held++
	p.share.served = l.tickets
	l.leave(p)
}

// free takes a place back.
func (l *line) free(p *Place) {
	l.held--
	p.share.held--
	l.tidy(p.share)
}

func (l *line) tidy(s *share) {
	if s.first() != nil {
		return
	}
	delete(l.queuing, s)
	if s.held == 0 {
		delete(l.shares, s.user)
	}
}

// next gives the request that may have a place now, or nil.
// Background work leaves a quarter free, so that a caller need not wait for a slow answer to it.
func (l *line) next(places int) *Place {
	if l.held >= places {
		return nil
	}
	var best *share
	for s := range l.queuing {
		if best == nil || l.compare(s, best, places) < 0 {
			best = s
		}
	}
	if best == nil || best.first().rank == Background && l.held >= places-places/4 {
		return nil
	}
	return best.first()
}

// compare puts first the more urgent user, then the one with fewer places, then the one that was served longest ago.
func (l *line) compare(a, b *share, places int) int {
	return cmp.Or(cmp.Compare(l.urgency(a, places), l.urgency(b, places)), cmp.Compare(a.held, b.held), cmp.Compare(a.served, b.served))
}

// urgency keeps a flood of one user's refunds from taking more than that user's share.
func (l *line) urgency(s *share, places int) Rank {
	rank := s.first().rank
	if rank == Finishing && s.held*len(l.queuing) >= places {
		return Starting
	}
	return rank
}
