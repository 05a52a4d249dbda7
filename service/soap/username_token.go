package soap

import (
	"crypto/rand"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// nonceLife is how long a nonce must be remembered: its Created may be ClockSkew ahead, and is accepted for as long after.
const nonceLife = 2*envelope.ClockSkew + time.Minute

// checkToken checks a UsernameToken.
func (x *soapCall) checkToken(token *xmltree.Node) *envelope.Fault {
	username, secret := token.Child("Username"), token.Child("Password")
	if username == nil || secret == nil {
		return envelope.SecurityFault("FailedAuthentication", "the UsernameToken needs a Username and a Password")
	}
	switch kind, name := secret.Attr("Type"), xmltree.TrimSpace(username.Text); {
	case strings.HasSuffix(kind, "PasswordDigest"):
		return x.checkDigest(name, xmltree.TrimSpace(secret.Text), token)
	case kind != "" && !strings.HasSuffix(kind, "PasswordText"):
		return envelope.SecurityFault("UnsupportedSecurityToken", "the Password's Type must be PasswordText or PasswordDigest")
	default:
		return x.accept(x.server.Accounts.Verify(x.HTTP.Context(), name, secret.Text))
	}
}

// checkDigest follows the UsernameToken Profile, section 3.1: Base64(SHA-1(nonce + created + password)).
func (x *soapCall) checkDigest(name, given string, token *xmltree.Node) *envelope.Fault {
	nonceNode, createdNode := token.Child("Nonce"), token.Child("Created")
	if nonceNode == nil || createdNode == nil {
		return envelope.SecurityFault("UnsupportedSecurityToken", "a PasswordDigest needs a Nonce and Created; without them, use PasswordText")
	}
	nonce, err := base64.StdEncoding.DecodeString(xmltree.TrimSpace(nonceNode.Text))
	if err != nil || len(nonce) == 0 {
		return envelope.SecurityFault("InvalidSecurityToken", "the Nonce must be in base64, and not empty")
	}
	createdText := xmltree.TrimSpace(createdNode.Text)
	created, ok := envelope.ParseTime(createdText)
	if !ok {
		return envelope.SecurityFault("InvalidSecurityToken", "Created must be a time such as 2026-01-05T10:00:00Z")
	}
	if time.Since(created).Abs() > envelope.ClockSkew {
		return envelope.SecurityFault("MessageExpired", "Created is more than five minutes from the gateway's clock")
	}
	x.nonce = nonce
	return x.accept(x.server.Accounts.VerifyDigest(name, given, func(password string) string {
		sum := sha1.Sum(slices.Concat(nonce, []byte(createdText), []byte(password)))
		return base64.StdEncoding.EncodeToString(sum[:])
	}))
}

// spendNonce accepts a nonce again only for the very request that it came with, and only if that has a replay key.
func (x *soapCall) spendNonce() *envelope.Fault {
	if x.nonce == nil {
		return nil
	}
	use := rand.Text()
	if x.target != nil {
		if key, _ := x.server.replayKey(x.target); key != "" {
			use = binding.SentFingerprint(fmt.Sprintf("%q%q%q", x.sentTo(), x.target.Name, x.rawKey(key)), x.envelope.Body)
		}
	}
	var fresh bool
	err := x.Call.Spans.Write("nonce", func() (err error) {
		fresh, err = x.server.Replay.SpendNonce(x.User.Name, x.nonce, use, nonceLife)
		return err
	})
	switch {
	case err != nil:
		x.Log(slog.LevelError, "replay store failed", slog.String("error", err.Error()))
		return faultOf(front.Unavailable("the store of nonces is unavailable, so this attempt was not run; try again later"))
	case !fresh:
		return envelope.SecurityFault("FailedAuthentication", "the Nonce has been used before")
	}
	return nil
}
