package faults

// checkBounded: at no moment has more been given back than was taken.
func (w *world) checkBounded() {
	var net int64
	for _, e := range w.ledger.payments() {
		if e.isTopUp {
			continue
		}
		net += e.taken()
		if net < 0 {
			w.breach("Bounded", "more was given back than was taken: %v leaves %s too much", e, euros(-net))
			return
		}
	}
}
