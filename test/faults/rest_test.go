package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const restAddress = "127.0.0.1:7078"

func (s *scenario) servesREST() bool {
	return slices.ContainsFunc(s.jobs, func(j job) bool { return j.isByREST() })
}

// restServer has the users of the SOAP server.
func restServer(users string) string {
	return `<application name="REST" module="RestServerApp">
		<parameters><parameter name="local_host" value="127.0.0.1"/><parameter name="local_port" value="7078"/></parameters>
		<config>` + users + `<handlers><handler application="Logic"/></handlers></config></application>`
}

// asREST makes a generated script a REST handler. A fault that does not own its payments claims to be a plain refusal.
func asREST(source string) string {
	return strings.NewReplacer(
		`require "tollbridge.soap"`, `{ fault = function(f)
			require("tollbridge.rest").fault { code = f.after_payment and 500 or 403, json = { detail = f.reason }, after_payment = f.after_payment }
		end }`,
		"n2svcd.handler(handler,", "n2svcd.handler(function(request) return { json = handler(request.args, request) } end,",
	).Replace(source)
}

func (p *process) rest(user, operation string, given arguments, wait time.Duration) response {
	body, err := json.Marshal(given)
	Must(p.world.t, err)
	return p.call(user, restAddress, "/"+operation, "application/json", string(body), wait)
}

// withNotice puts what the gateway has added to a script's own fault where a JSON caller would find it.
func (r response) withNotice(headers http.Header) response {
	if notice := headers.Get("Tollbridge-Notice"); notice != "" {
		r.body = fmt.Sprintf(`{"detail":%q,"outcome":%q}`, r.reason()+" "+strings.Trim(notice, `"`), headers.Get("Tollbridge-Outcome"))
	}
	return r
}

func (j job) isByREST() bool { return j.protocol == byREST && j.flow == generated }
