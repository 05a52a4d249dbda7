package exchange

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"
)

// maxHostBytes is the longest name that DNS has (RFC 1035, section 2.3.4).
const maxHostBytes = 255

// path names the peer that the request was sent to, and the server that answered it, in small letters.
// It names neither for a request that was sent twice, since either try may have been carried out.
func (x *Exchange) path() (peer, server string) {
	if x.read().isRepeated.Load() {
		return "", ""
	}
	return hostName(x.Request.Via.Host), hostName(x.answerer())
}

// answerer gives "" for an answer that no charging server wrote: a protocol error, or a relay's own.
func (x *Exchange) answerer() string {
	if x.Answer == nil {
		return ""
	}
	via := x.Request.Via
	host := string(x.Answer.AVPs.Find(avp.OriginHost))
	// Some servers repeat the request's origin in place of their own.
	if host == "" || strings.EqualFold(host, x.App.OriginHost) {
		host = via.Host
	}
	if code, _ := x.Answer.ResultCode(); code/1000 == 3 || via.Relay && strings.EqualFold(host, via.Host) {
		return ""
	}
	return host
}

func hostName(host string) string { return strings.ToLower(host[:min(len(host), maxHostBytes)]) }
