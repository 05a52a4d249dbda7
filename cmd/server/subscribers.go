package main

import (
	"flag"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

func manageSubscribers(flags *flag.FlagSet, t terminal) func([]string) error {
	c := newAdminCommand(flags, t, "")
	var order admin.BarOrder
	flags.Func("user", "bar, unbar: the `ID` of the one partner that the bar stops; without it, all", func(id string) error {
		order.User = &id
		return nil
	})
	flags.StringVar(&order.Note, "note", "", "bar, unbar: a `TEXT` that says why")
	return func(operands []string) error {
		if err := c.connect(); err != nil {
			return err
		}
		gateway := payments.Client{Client: c.client}
		if operands[0] == "show" {
			subscriber, err := gateway.Subscriber(operands[1])
			return show(c, subscriber, err, payments.PrintSubscriber)
		}
		order.Subscriber = operands[1]
		barred, err := gateway.ChangeBar(operands[0], order)
		return show(c, barred, err, payments.PrintBarred)
	}
}
