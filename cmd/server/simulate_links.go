package main

import (
	"context"
	"errors"
	"flag"
	"net"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter/sctp"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
)

// simulatorLinks says how the simulator and the gateways find each other.
type simulatorLinks struct {
	listen   string
	gateways []string
	overSCTP bool
}

func linkFlags(flags *flag.FlagSet) *simulatorLinks {
	links := &simulatorLinks{}
	flags.StringVar(&links.listen, "listen", "127.0.0.1:3868", "the `ADDRESS` to listen on")
	flags.Func("connect", "dial a gateway that listens at `HOST:PORT`, in place of listening, repeatable", func(text string) error {
		if hosts, port, err := splitHosts(text); err != nil || len(hosts) == 0 || port == 0 {
			return errors.New("expected HOST:PORT, such as 127.0.0.1:3868")
		}
		links.gateways = append(links.gateways, text)
		return nil
	})
	flags.Func("transport", "the `PROTOCOL`: tcp, or sctp, with which an address may be HOST,HOST:PORT (default tcp)", func(text string) error {
		links.overSCTP = strings.EqualFold(text, "sctp")
		if !links.overSCTP && !strings.EqualFold(text, "tcp") {
			return errors.New("expected tcp or sctp")
		}
		return nil
	})
	return links
}

// check finds what would otherwise show only as a link that never opens.
func (l *simulatorLinks) check(flags *flag.FlagSet) error {
	listenIsGiven := false
	flags.Visit(func(given *flag.Flag) { listenIsGiven = listenIsGiven || given.Name == "listen" })
	switch {
	case listenIsGiven && len(l.gateways) > 0:
		return usageError{errors.New("give either --listen or --connect")}
	case l.overSCTP:
		return sctp.Check()
	case strings.Contains(l.listen+strings.Join(l.gateways, ""), ","):
		return usageError{errors.New("several hosts in one address need --transport sctp")}
	}
	return nil
}

// serve answers until ctx ends.
func (l *simulatorLinks) serve(ctx context.Context, options ocs.Options) error {
	if len(l.gateways) > 0 {
		ocs.Connect(ctx, l.dial, l.gateways, options)
		return nil
	}
	listener, err := l.bind()
	if err != nil {
		return err
	}
	options.Logger.Info("simulated OCS listening", "address", listener.Addr().String(), "host", options.Host)
	return ocs.Serve(ctx, listener, options)
}

func (l *simulatorLinks) bind() (net.Listener, error) {
	if !l.overSCTP {
		return net.Listen("tcp", l.listen)
	}
	hosts, port, err := splitHosts(l.listen)
	if err != nil {
		return nil, usageError{errors.New("--listen: expected HOST:PORT, such as 127.0.0.1:3868")}
	}
	return sctp.Listen(hosts, port)
}

func (l *simulatorLinks) dial(ctx context.Context, address string) (net.Conn, error) {
	if !l.overSCTP {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	hosts, port, err := splitHosts(address)
	if err != nil {
		return nil, err
	}
	return sctp.Dial(ctx, nil, hosts, port)
}

// splitHosts reads HOST,HOST:PORT. A list with IPv6 addresses goes in one pair of brackets.
func splitHosts(address string) (hosts []string, port int, _ error) {
	hostList, portText, err := net.SplitHostPort(address)
	if err != nil {
		return nil, 0, err
	}
	number, err := strconv.ParseUint(portText, 10, 16)
	return strings.FieldsFunc(hostList, func(r rune) bool { return r == ',' }), int(number), err
}
