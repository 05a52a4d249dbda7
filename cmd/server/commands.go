package main

import "flag"

// command is one subcommand. It has verbs, or else its own operands and example. setup declares its flags and returns what to do once they are parsed.
type command struct {
	verb
	verbs []verb
	setup func(*flag.FlagSet, terminal) func(operands []string) error
}

func commands() []command {
	return []command{
		{verb{"demo", "", "Run the charging example against a simulated OCS, on loopback", "demo"}, nil, demo},
		{verb{"init", "DIR", "Write a starter project; no file is overwritten", "init payments --wsdl partner.wsdl"}, nil, initProject},
		{verb{"check", "", "Find mistakes in the configuration, scripts and WSDL, with no network", "check --config n2svcd.xml"}, nil, checkProject},
		{verb{"test", "[PATH...]", "Run the handlers' *_test.lua files against scripted answers", "test --config n2svcd.xml --junit report.xml tests"}, nil, testProject},
		{verb{"serve", "", "Run the gateway", "serve --config n2svcd.xml --log-format json"}, nil, serve},
		{verb{name: "outcomes", summary: "List and settle a running gateway's unknown outcomes"}, []verb{
			{"list", "", "List the open outcomes", "outcomes list --subscriber 15555550142"},
			{"show", "ID", "Show all that is known of one", "outcomes show ID"},
			{"settle", "ID...", "Say what the charging system did with them", "outcomes settle ID --carried-out --note 'seen in the OCS'"},
			{"find", "", "Tell what became of a replay key", "outcomes find --operation ChargeAmount --key order-1"},
		}, manageOutcomes},
		{verb{name: "payments", summary: "Search, sum up, refund and reconcile a running gateway's payments"}, []verb{
			{"list", "", "List payments, newest first", "payments list --subscriber 15555550142 --from yesterday --to today"},
			{"export", "", "Write payments as CSV", "payments export --from 2026-12-01 --to 2027-01-01 --output december.csv"},
			{"totals", "", "Add payments up by day, user, action and currency", "payments totals --from yesterday"},
			{"statement", "", "Give each partner's sums for a month", "payments statement --month 2026-12"},
			{"refund", "ID", "Give back a payment, or a part of it. The same command again pays nothing more", "payments refund ID --amount 3.00 --note 'game did not start'"},
			{"erase", "", "Take a subscriber's number out of the history", "payments erase --subscriber 15555550142"},
			{"reconcile", "FILE", "Compare the history with the charging system's export", "payments reconcile ocs.csv --from yesterday --to today"},
		}, managePayments},
		{verb{name: "subscribers", summary: "Show, bar or unbar a subscriber on a running gateway"}, []verb{
			{"show", "NUMBER", "Show bars, spending against limits, and open holds", "subscribers show 15555550142"},
			{"bar", "NUMBER", "Stop new debits, holds and charges on all replicas", "subscribers bar 15555550142 --note 'phone stolen'"},
			{"unbar", "NUMBER", "Lift a bar", "subscribers unbar 15555550142 --note 'phone found'"},
		}, manageSubscribers},
		{verb{name: "timers", summary: "List a running gateway's timers and deliveries, and run one again or end it"}, []verb{
			{"list", "", "List those that have failed, and those that wait", "timers list"},
			{"retry", "ID", "Run one now", "timers retry renew:15555550142"},
			{"cancel", "ID", "End one", "timers cancel renew:15555550142"},
		}, manageTimers},
		{verb{name: "store", summary: "Back up or copy a store, or end its alarm"}, []verb{
			{"backup", "FILE", "Back up a live SQLite store", "store backup backup.db"},
			{"copy", "", "Copy stores into a new one", "store copy --from sqlite:data/tollbridge.db --to postgres://db.example.net/tollbridge"},
			{"clear-alarm", "", "Let payments go on after the store has lost records", "store clear-alarm"},
		}, manageStore},
		{verb{"batch", "OPERATION FILE", "Call an operation for each row of a CSV file, as a partner", "batch ChargeAmount fees.csv --url http://127.0.0.1:7077/"}, nil, runBatch},
		{verb{"simulate", "", "Run the simulated OCS alone", "simulate --account 15555550142=25.00"}, nil, simulate},
		{verb{"version", "", "Print the version", "version"}, nil, printVersion},
	}
}
