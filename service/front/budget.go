package front

import "sync/atomic"

// smallRequest is what each request may take without asking. Large ones then cannot shut
// ordinary ones out, and the limit on connections bounds the sum.
const smallRequest = 16 << 10

// budget bounds the bytes of all the requests that are being served.
type budget struct{ limit, used atomic.Int64 }

// SetLimit takes 0 for none.
func (b *budget) SetLimit(bytes int) { b.limit.Store(int64(bytes)) }

func (b *budget) free() int64 { return min(smallRequest, b.limit.Load()/64) }

// loan is one request's part of a budget.
type loan struct {
	Budget      *budget
	size, taken int64
}

// Grow reports false if the budget is used up. A request that is alone may always go on.
func (l *loan) Grow(bytes int) bool {
	limit := l.Budget.limit.Load()
	l.size += int64(bytes)
	more := l.size - l.Budget.free() - l.taken
	if limit == 0 || more <= 0 {
		return true
	}
	if used := l.Budget.used.Add(more); used > limit && used > l.taken+more {
		l.Budget.used.Add(-more)
		return false
	}
	l.taken += more
	return true
}

// ShrinkTo gives back all but this many bytes. 0 ends the loan.
func (l *loan) ShrinkTo(bytes int) {
	l.size = int64(bytes)
	if keep := max(0, l.size-l.Budget.free()); keep < l.taken {
		l.Budget.used.Add(keep - l.taken)
		l.taken = keep
	}
}
