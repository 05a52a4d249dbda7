package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/internal/secrets/adminpassword"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// adminCommand holds the flags of every command that talks to a management port.
type adminCommand struct {
	terminal
	client       outcomes.Client
	caFile       string
	passwordFile string
	asJSON       bool
	filter       url.Values
}

// newAdminCommand takes the start of the usage of --json, which is empty if every verb has it.
func newAdminCommand(flags *flag.FlagSet, t terminal, jsonVerbs string) *adminCommand {
	c := &adminCommand{terminal: t, filter: url.Values{}}
	c.client.User = cmp.Or(os.Getenv("TOLLBRIDGE_ADMIN_USER"), os.Getenv("USER"))
	c.client.Password = os.Getenv("TOLLBRIDGE_ADMIN_PASSWORD")
	flags.StringVar(&c.client.URL, "admin", "http://127.0.0.1:8088", "the management port's `URL`; the name and password come from TOLLBRIDGE_ADMIN_USER and TOLLBRIDGE_ADMIN_PASSWORD")
	flags.StringVar(&c.passwordFile, "password-file", "", "a `FILE` with the password; for a gateway on this machine, its "+adminpassword.FileName+" is found in the usual folders")
	flags.StringVar(&c.caFile, "ca-file", "", "for an https URL, the PEM `FILE` of the authority to trust in place of the system's")
	flags.BoolVar(&c.asJSON, "json", false, jsonVerbs+"print JSON")
	return c
}

func (c *adminCommand) connect() error { return errors.Join(c.choosePassword(), c.chooseAuthority()) }

func (c *adminCommand) choosePassword() error {
	switch {
	case c.passwordFile != "":
		password, err := secrets.Read(c.passwordFile, false)
		if err != nil {
			return fmt.Errorf("--password-file: %w", err)
		}
		c.client.Password = password
		c.client.PasswordAdvice = "The password in " + c.passwordFile + " was refused."
	case c.client.Password == "":
		c.client.UseGeneratedPassword(generatedPasswordFiles())
	}
	return nil
}

// packagesStateDir is the one that the packages' unit and a project's image give the gateway.
const packagesStateDir = "/var/lib/tollbridge"

// generatedPasswordFiles goes from the folder that the user has named to those of the machine's own gateway.
func generatedPasswordFiles() (files []string) {
	folders := []string{os.Getenv("STATE_DIRECTORY"), config.DataFolder, packagesStateDir, filepath.Join(filepath.Dir(defaultConfig), config.DataFolder)}
	for _, folder := range folders {
		if folder != "" {
			files = append(files, filepath.Join(folder, adminpassword.FileName))
		}
	}
	return files
}

func (c *adminCommand) chooseAuthority() error {
	if c.caFile == "" {
		return nil
	}
	if !strings.HasPrefix(strings.ToLower(c.client.URL), "https://") {
		return usageError{errors.New("--ca-file needs an --admin URL that starts with https://")}
	}
	transport, err := outcomes.Trusting(c.caFile)
	if err != nil {
		return fmt.Errorf("--ca-file: %w", err)
	}
	c.client.Transport = transport
	return nil
}

func flagOfFilter(name string) string { return strings.ReplaceAll(name, "_", "-") }

func (c *adminCommand) filterFlag(flags *flag.FlagSet, name, usage string) {
	flags.Func(flagOfFilter(name), usage, func(value string) error {
		c.filter.Add(name, value)
		return nil
	})
}

func (c *adminCommand) filterFlags(flags *flag.FlagSet, verbs string, names ...string) {
	usages := map[string]string{
		"id":         "only the payment with this `ID`",
		"subscriber": "only this subscriber's `NUMBER`, with its country code",
		"zone":       "the `ZONE` of days and times, such as Europe/Lisbon, in place of the store's time_zone",
		"user":       "only the calls of the user with this `NAME`",
		"operation":  "only the operation with this `NAME`",
		"key":        "only this replay key's `VALUE`; repeat it for a key of several paths",
		"session_id": "only this Session-`ID`",
		"refund_of":  "only the refunds of the payment with this `ID`",
		"action":     "only this `ACTION`, such as debit, refund or charge",
		"app":        "only the DiameterApp with this `NAME`",
		"state":      "only this `STATE`: done, refused, not_carried_out, unknown or reversed",
		"from":       "only what was sent at this `TIME` or later: 2026-03-01, 2026-03-01T22:00 (in the store's time_zone), 2026-03-01T22:00+01:00, yesterday, today or now",
		"to":         "only what was sent before this `TIME`",
	}
	for _, name := range names {
		c.filterFlag(flags, name, verbs+": "+usages[name])
	}
}

// query is the filter as the routes take it, with a key of several paths as one value.
func (c *adminCommand) query() url.Values {
	query := maps.Clone(c.filter)
	if query.Has("key") {
		query.Set("key", calls.JoinKey(query["key"]...))
	}
	return query
}

func show[T any](c *adminCommand, result T, err error, forPeople func(io.Writer, T)) error {
	switch {
	case err != nil:
		return err
	case c.asJSON:
		return json.NewEncoder(c.out).Encode(result)
	}
	forPeople(c.out, result)
	return nil
}
