package soap

import (
	"cmp"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// checkSuffix follows an operation's name in the path. A gateway that does not know it finds no such operation, where it would pass over a query and pay.
const checkSuffix = ":check"

const maxChecked = 1000

// checked is the answer to a check.
type checked struct {
	// ReplayKey is empty for an operation that has none.
	ReplayKey string    `json:"replay_key"`
	Requests  []verdict `json:"requests"`
}

// verdict has the value of a request's replay key, or why the request would be refused.
type verdict struct {
	Key     string `json:"key,omitempty"`
	Problem string `json:"problem,omitempty"`
}

func (c *jsonCall) readCheck(raw []byte) *envelope.Fault {
	var body struct {
		Requests []jsontext.Value `json:"requests"`
	}
	if err := json.Unmarshal(raw, &body, json.RejectUnknownMembers(true)); err != nil || len(body.Requests) > maxChecked {
		return envelope.ClientFault(`send {"requests": [...]}, with up to %d of them`, maxChecked)
	}
	c.requests = body.Requests
	return nil
}

// checkRequests reads each request as a call would. It runs no script, and stores nothing.
func (x *soapCall) checkRequests() envelope.Reply {
	x.Operation += checkSuffix
	if refusal := x.checkScript(); refusal != nil {
		return envelope.Reply{Fault: refusal}
	}
	var answer checked
	answer.ReplayKey, _ = x.server.replayKey(x.target)
	for _, request := range x.json.requests {
		answer.Requests = append(answer.Requests, x.checkRequest(request, answer.ReplayKey))
	}
	body, _ := json.Marshal(answer, jsontext.AllowInvalidUTF8(true)) // every field can be encoded
	return envelope.Reply{Body: body}
}

func (x *soapCall) checkRequest(request []byte, key string) verdict {
	refusal := x.translate(request)
	if refusal == nil {
		refusal = x.readArguments()
	}
	if refusal != nil || key == "" {
		return verdict{Problem: cmp.Or(refusal, &envelope.Fault{}).Reason}
	}
	keyed := front.Keyed{Request: x.replayRequest(key, true), Name: key}
	if unfit := keyed.UnfitKey(); unfit != nil {
		return verdict{Problem: unfit.Reason}
	}
	return verdict{Key: keyed.Key}
}
