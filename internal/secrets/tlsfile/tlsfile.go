// Package tlsfile builds TLS settings from PEM files, and follows the files when they are renewed.
package tlsfile

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// rereadAfter keeps a burst of connections from reading the files once each.
const rereadAfter = time.Second

// Files names the PEM files. Any may be empty; without CA a client trusts the system's authorities.
type Files struct{ Cert, Key, CA string }

// Verify says how the other side's certificate is checked.
type Verify int

// A server always presents a certificate, so for a client the last two are the same.
const (
	VerifyAlways Verify = iota
	VerifyIfGiven
	VerifyNone
)

// Source gives the settings for new connections.
type Source struct {
	files  Files
	base   *tls.Config
	logger *slog.Logger

	mu      sync.Mutex
	current *tls.Config
	read    time.Time
	failure string
}

// Server reads a listener's files.
func Server(files Files, verify Verify, logger *slog.Logger) (*Source, error) {
	auth := map[Verify]tls.ClientAuthType{
		VerifyAlways: tls.RequireAndVerifyClientCert, VerifyIfGiven: tls.VerifyClientCertIfGiven, VerifyNone: tls.NoClientCert,
	}
	return newSource(files, &tls.Config{MinVersion: tls.VersionTLS12, ClientAuth: auth[verify]}, logger)
}

// Client reads a connecting side's files. An empty serverName is left for the dialler to fill in.
func Client(files Files, verify Verify, serverName string, logger *slog.Logger) (*Source, error) {
	return newSource(files, &tls.Config{MinVersion: tls.VersionTLS12, ServerName: serverName, InsecureSkipVerify: verify == VerifyNone}, logger)
}

func newSource(files Files, base *tls.Config, logger *slog.Logger) (*Source, error) {
	s := &Source{files: files, base: base, logger: logger, read: time.Now()}
	var err error
	s.current, err = s.load()
	return s, err
}

// Config returns the newest settings that loaded, so a half-finished renewal breaks nothing.
func (s *Source) Config() *tls.Config {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.read) < rereadAfter {
		return s.current
	}
	s.read = time.Now()
	if fresh, err := s.load(); err == nil {
		s.current = fresh
		s.failure = ""
	} else if err.Error() != s.failure {
		s.failure = err.Error()
		s.logger.Error("cannot reload TLS files; the previous ones stay in use", "error", err)
	}
	return s.current
}

func (s *Source) load() (*tls.Config, error) {
	config := s.base.Clone()
	if s.files.Cert != "" {
		pair, err := tls.LoadX509KeyPair(s.files.Cert, s.files.Key)
		if err != nil {
			return nil, fmt.Errorf("certificate %s with key %s: %w", s.files.Cert, s.files.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if s.files.CA != "" {
		pem, err := os.ReadFile(s.files.CA)
		if err != nil {
			return nil, err
		}
		authorities := x509.NewCertPool()
		if !authorities.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", s.files.CA)
		}
		config.RootCAs = authorities
		config.ClientCAs = authorities
	}
	return config, nil
}
