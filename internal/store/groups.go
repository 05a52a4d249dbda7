package store

import "context"

// PaymentGroup stands for rows that differ in nothing that a sum depends on.
type PaymentGroup struct {
	// Payment has the user, action, currency, state, amounts and corrections. Its id is the last one's.
	Payment
	Count    int
	IsListed bool
}

// groupedRows keeps each query of a sum short, and its sorting small.
const groupedRows = 20_000

// EachGroup visits all that a filter selects. Each query takes its turn.
func (s *Store) EachGroup(ctx context.Context, filter PaymentFilter, visit func(*PaymentGroup)) error {
	filter.OldestFirst = true
	filter.Limit = groupedRows
	for rows := groupedRows; rows == groupedRows && ctx.Err() == nil; {
		var groups []PaymentGroup
		err := s.InTurn(func() error {
			return s.query(func(ctx context.Context) (err error) {
				groups, err = s.backend.GroupPayments(ctx, filter)
				return err
			})
		})
		if err != nil {
			return err
		}
		rows = 0
		for i := range groups {
			rows += groups[i].Count
			filter.After = max(filter.After, groups[i].ID)
			visit(&groups[i])
		}
	}
	return ctx.Err()
}
