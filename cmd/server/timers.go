package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// timerResults says what each action has done.
var timerResults = map[string]string{"retry": "will run now", "cancel": "is cancelled"}

func manageTimers(flags *flag.FlagSet, t terminal) func([]string) error {
	c := newAdminCommand(flags, t, "")
	app := flags.String("app", "", "retry, cancel: the `NAME` of the timer's LogicApp, if there are several")
	return func(operands []string) error {
		if err := c.connect(); err != nil {
			return err
		}
		if operands[0] == "list" {
			all, err := listTimers(c.client)
			return show(c, all, err, printTimers)
		}
		name := admin.TimerName{App: *app, ID: operands[1]}
		body, _ := json.Marshal(name) // strings can always be encoded
		_, err := outcomes.Call(c.client, http.MethodPost, "timers/"+operands[0], body, &name)
		return show(c, name, err, func(out io.Writer, name admin.TimerName) {
			fmt.Fprintf(out, "%q %s\n", name.ID, timerResults[operands[0]])
		})
	}
}

func listTimers(client outcomes.Client) ([]schedule.Entry, error) {
	all, query := []schedule.Entry{}, ""
	for {
		var page []schedule.Entry
		next, err := outcomes.Call(client, http.MethodGet, "timers?"+query, nil, &page)
		all = append(all, page...)
		if err != nil || next == "" {
			return all, err
		}
		query = next
	}
}

func printTimers(out io.Writer, all []schedule.Entry) {
	if len(all) == 0 {
		fmt.Fprintln(out, "no timer is waiting or has failed")
		return
	}
	// Ids and errors may hold a caller's text, which must not reach the terminal as control characters.
	plain := func(text string) string {
		quoted := strconv.QuoteToGraphic(text)
		return quoted[1 : len(quoted)-1]
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tAPP\tSCRIPT\tSTATE\tDUE\tERROR")
	for _, e := range all {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", plain(e.ID), e.App, e.Script, e.State, e.Due.Format(time.RFC3339), plain(e.Error))
	}
	_ = table.Flush() // a closed terminal has no use for an error
}
