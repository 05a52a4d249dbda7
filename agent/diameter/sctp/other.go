//go:build !linux

package sctp

import (
	"context"
	"errors"
	"net"
)

var errNotLinux = errors.New(`SCTP needs Linux with its sctp module ("modprobe sctp")`)

// Check reports that this system has no SCTP.
func Check() error { return errNotLinux }

// Dial fails on this system.
func Dial(context.Context, []string, []string, int) (net.Conn, error) { return nil, errNotLinux }

// Listen fails on this system.
func Listen([]string, int) (net.Listener, error) { return nil, errNotLinux }
