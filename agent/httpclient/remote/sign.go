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

// Signer signs as Standard Webhooks says, once with each secret. It follows its file, and keeps the last good secrets while that is broken.
type Signer struct {
	path    string
	secrets atomic.Pointer[[][]byte]
}

// NewSigner reads a file with one secret on each line.
func NewSigner(path string) (*Signer, error) {
	s := &Signer{path: path}
	return s, s.read()
}

func (s *Signer) read() error {
	lines, err := secrets.ReadLines(s.path)
	if err != nil {
		return err
	}
	all := make([][]byte, len(lines))
	for i, line := range lines {
		all[i], err = base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(line), "whsec_"))
		if err != nil || len(all[i]) < minSecretBytes {
			return fmt.Errorf("%s must hold %d bytes or more in base64 on each line; make one with: openssl rand -base64 32", s.path, minSecretBytes)
		}
	}
	s.secrets.Store(&all)
	return nil
}

func (s *Signer) sign(id, timestamp string, content []byte) string {
	_ = s.read() // the last good secrets stay
	var signatures []string
	for _, secret := range *s.secrets.Load() {
		mac := hmac.New(sha256.New, secret)
		mac.Write([]byte(id + "." + timestamp + "."))
		mac.Write(content)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return strings.Join(signatures, " ")
}

// asWebhook gives a copy of a request with the headers for one try of a delivery.
func (c *Client) asWebhook(r Request, id string, now time.Time) *Request {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	headers := http.Header{"Webhook-Id": {id}, "Webhook-Timestamp": {timestamp}}
	maps.Copy(headers, r.Headers)
	r.Headers = headers
	if signer := c.options.Signer; signer != nil {
		headers.Set("Webhook-Signature", signer.sign(id, timestamp, r.Content))
	}
	return &r
}
