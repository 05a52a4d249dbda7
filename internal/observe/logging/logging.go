// Package logging makes the process's logger.
package logging

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// New returns a logger in the format "text" or "json".
func New(out io.Writer, format string, level slog.Leveler) (*slog.Logger, error) {
	options := &slog.HandlerOptions{Level: level}
	switch format {
	case "json":
		return slog.New(newThrottle(slog.NewJSONHandler(out, options))), nil
	case "text":
		return slog.New(newThrottle(blockHandler{slog.NewTextHandler(out, options), out, new(sync.Mutex)})), nil
	}
	return nil, fmt.Errorf("unknown log format %q; use text or json", format)
}

// blockHandler prints AVP trees and envelopes below their line, where the text handler would fold them into it.
type blockHandler struct {
	slog.Handler
	out io.Writer
	mu  *sync.Mutex
}

func (h blockHandler) Handle(ctx context.Context, record slog.Record) error {
	line := slog.NewRecord(record.Time, record.Level, record.Message, record.PC)
	block := ""
	record.Attrs(func(attr slog.Attr) bool {
		if attr.Key == "tree" || attr.Key == "envelope" {
			block = attr.Value.String()
		} else {
			line.AddAttrs(attr)
		}
		return true
	})
	h.mu.Lock()
	defer h.mu.Unlock()
	err := h.Handler.Handle(ctx, line)
	if block == "" {
		return err
	}
	// Indented, so that a caller's text cannot pass for a log line.
	indent := strings.NewReplacer("\r\n", "\n    ", "\r", "\n    ", "\n", "\n    ")
	_, blockErr := io.WriteString(h.out, "    "+escape(indent.Replace(strings.TrimSpace(block)))+"\n")
	return errors.Join(err, blockErr)
}

func (h blockHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return blockHandler{h.Handler.WithAttrs(attrs), h.out, h.mu}
}

func (h blockHandler) WithGroup(name string) slog.Handler {
	return blockHandler{h.Handler.WithGroup(name), h.out, h.mu}
}

// escape spells out what could steer a terminal, such as U+009B.
func escape(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r == '\n' || r == '\t' || unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
