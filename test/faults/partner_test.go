package faults

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

const partnerAddress = "127.0.0.1:8080"

// message is an HTTP request that the partner's server has carried out.
type message struct {
	// id is a delivery's webhook-id, or else the request's X-Request-Id.
	id, content string
	isDelivery  bool
	at          time.Time
}

// partner is the HTTP server that scripts call.
type partner struct {
	mu       sync.Mutex
	messages []message
}

func (s *partner) where(fits func(message) bool) []message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.messages), func(m message) bool { return !fits(m) })
}

// idsOf lists the different ids under which it has got a text.
func (s *partner) idsOf(text string) (ids []string) {
	for _, m := range s.where(func(m message) bool { return strings.Contains(m.content, text) }) {
		if !slices.Contains(ids, m.id) {
			ids = append(ids, m.id)
		}
	}
	return ids
}

// servePartner answers on one connection until that ends.
func (w *world) servePartner(p *process, conn *socket) {
	defer conn.Close()
	for reader := bufio.NewReader(conn); ; {
		request, err := http.ReadRequest(reader)
		if err != nil {
			return
		}
		content, err := io.ReadAll(request.Body)
		if err != nil {
			return
		}
		status := w.answerPost(p, request, string(content))
		if status == cut {
			return
		}
		if status != silent {
			fmt.Fprintf(conn, "HTTP/1.1 %d X\r\nContent-Length: 0\r\n\r\n", status)
		}
	}
}

// What the partner does in place of giving a status.
const (
	silent = 0
	cut    = -1
)

func (w *world) answerPost(p *process, request *http.Request, content string) (status int) {
	m := message{id: request.Header.Get("Webhook-Id"), content: content, isDelivery: true, at: time.Now()}
	if m.id == "" {
		m.id, m.isDelivery = request.Header.Get("X-Request-Id"), false
	}
	f := w.strike(point{class: aPost}, fmt.Sprintf("%s sends %s %s", p.name, request.Method, content))
	switch f.kind {
	case killBefore:
		p.kill()
		return cut
	case requestLost:
		return silent
	case partnerBusy:
		return http.StatusServiceUnavailable
	}
	if request.Method == http.MethodPost {
		w.note("the partner takes %s as %s", content, m.id)
		w.partner.mu.Lock()
		w.partner.messages = append(w.partner.messages, m)
		w.partner.mu.Unlock()
	}
	switch f.kind {
	case killAfter:
		p.kill()
	case freezeAfter:
		p.freeze(f.length)
	case answerLost:
		return silent
	case linkCut:
		return cut
	}
	time.Sleep(w.delay())
	return http.StatusOK
}

// settlePost goes by the partner's log.
func (w *world) settlePost(o outcome) {
	arrived := len(w.partner.where(func(m message) bool { return m.id == o.Session })) > 0
	if arrived || !w.anyIsFrozen() {
		if !w.post(o, fmt.Sprint(`"carried_out": `, arrived)) {
			w.agreeWithAnswer(o)
		}
	}
}

// undelivered lists the deliveries that a caller was told of, and that the partner lacks.
func (w *world) undelivered() (ids []string) {
	for _, c := range w.allCalls() {
		final, _ := c.outcome()
		for _, id := range final.deliveries {
			if len(w.partner.where(func(m message) bool { return m.id == id })) == 0 {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// checkPartner holds HTTP requests to the same promises as payments.
func (w *world) checkPartner() {
	for _, id := range w.undelivered() {
		w.breach("Finished", "a delivery never arrived: %s", id)
	}
	for _, c := range w.allCalls() {
		if c.script == nil {
			continue
		}
		for i, action := range c.script.steps {
			reference := fmt.Sprintf("[%s/%d]", c.name, i+1)
			arrivals := w.partner.where(func(m message) bool { return m.content == reference })
			switch {
			case action == posts && len(arrivals) > 1:
				w.breach("Once", "a second POST: %s", reference)
			case action == delivers && len(w.partner.idsOf(reference)) > 1:
				w.breach("Once", "a delivery was stored again: %s", reference)
			}
		}
	}
}

// messagesOf gives the POSTs and deliveries of a generated script.
func (w *world) messagesOf(c *call) []message {
	return w.partner.where(func(m message) bool { return strings.HasPrefix(m.content, "["+c.name+"/") })
}

// checkPostsFound: a call that has made a POST has its own reply, or the POST is on the list or was settled.
func (w *world) checkPostsFound() {
	if w.skewed {
		time.Sleep(time.Second) // a replica lists by its own clock what another has dated
	}
	for _, c := range w.allCalls() {
		for _, m := range w.messagesOf(c) {
			if m.isDelivery || w.found[m.id] {
				continue
			}
			w.found[m.id] = slices.ContainsFunc(w.list(), func(o outcome) bool { return o.Session == m.id }) ||
				slices.ContainsFunc(w.allSettled(), func(s settled) bool { return s.Session == m.id }) || w.storedReply(c).sort == scriptsOwn
			if !w.found[m.id] {
				w.breach("Found", "a POST is in no reply and on no list: %s", m.content)
			}
		}
	}
}
