package remote

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/secrets"
)

// minSecretBytes is the least that Standard Webhooks allows.
const minSecretBytes = 24

// Signer signs as Standard Webhooks says. It follows its file, and keeps the last good secret while that is broken.
type Signer struct {
	path   string
	secret atomic.Pointer[[]byte]
}

// NewSigner reads a secret's file.
func NewSigner(path string) (*Signer, error) {
	s := &Signer{path: path}
	return s, s.read()
}

func (s *Signer) read() error {
	text, err := secrets.Read(s.path, false)
	if err != nil {
		return err
	}
	secret, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(text), "whsec_"))
	if err != nil || len(secret) < minSecretBytes {
		return fmt.Errorf("%s must hold %d bytes or more in base64; make it with: openssl rand -base64 32", s.path, minSecretBytes)
	}
	s.secret.Store(&secret)
	return nil
}

// AsWebhook gives a copy of a request with the headers for one try of a delivery.
func (c *Client) AsWebhook(r Request, id string, now time.Time) *Request {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	headers := http.Header{"Webhook-Id": {id}, "Webhook-Timestamp": {timestamp}}
	maps.Copy(headers, r.Headers)
	r.Headers = headers
	signer := c.options.Signer
	if signer == nil {
		return &r
	}
	_ = signer.read() // the last good secret stays
	mac := hmac.New(sha256.New, *signer.secret.Load())
	mac.Write([]byte(id + "." + timestamp + "."))
	mac.Write(r.Content)
	headers.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	return &r
}
