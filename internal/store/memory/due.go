package memory

import (
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// dueHeap lets the memory store find what is due without looking at what is not. It is a heap.Interface.
type dueHeap []*listing

type listing struct {
	store.Position
	index int
}

func (h dueHeap) Len() int           { return len(h) }
func (h dueHeap) Less(i, j int) bool { return h[i].Due.Before(h[j].Due) }

func (h dueHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *dueHeap) Push(item any) {
	l := item.(*listing)
	l.index, *h = len(*h), append(*h, l)
}

func (h *dueHeap) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return l
}

// visit walks the subtree at an index, in no order.
func (h dueHeap) visit(index int, until time.Time, found func(store.Position)) {
	if index < len(h) && !h[index].Due.After(until) {
		found(h[index].Position)
		h.visit(2*index+1, until, found)
		h.visit(2*index+2, until, found)
	}
}
