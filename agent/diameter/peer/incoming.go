package peer

import (
	"sync"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/codec"
)

// maxServing bounds the goroutines that the peers of one client can cause.
const maxServing = 4096

// serving counts the peers' requests that are with Options.Serve.
type serving struct {
	mu      sync.Mutex
	count   int
	stopped bool
	done    sync.WaitGroup
}

func (s *serving) start(serve func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped || s.count == maxServing {
		return false
	}
	s.count++
	s.done.Go(func() {
		serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.count--
	})
	return true
}

// StopServing answers the peers' further requests with 3004, and waits for those that are being served.
func (c *Client) StopServing() {
	c.serving.mu.Lock()
	c.serving.stopped = true
	c.serving.mu.Unlock()
	c.serving.done.Wait()
}

// passOn takes a request that is not of the base protocol. The caller holds mu.
func (l *link) passOn(request *codec.Message) {
	serve := l.client.options.Serve
	reply := func(result uint32, avps []*diam.AVP) bool { return l.reply(request, result, avps) }
	switch _, whole := request.AVPs.Count(); {
	case serve == nil:
		l.answer(request, diam.CommandUnsupported, nil)
	case !whole:
		l.answer(request, diam.InvalidAVPLenght, nil)
	case !l.client.serving.start(func() { serve(request, reply) }):
		l.answer(request, diam.TooBusy, nil)
	}
}

func (l *link) reply(request *codec.Message, result uint32, avps []*diam.AVP) (written bool) {
	flushed := make(chan struct{})
	l.mu.Lock()
	whole := l.answer(request, result, avps)
	l.flushed = append(l.flushed, flushed)
	l.mu.Unlock()
	select {
	case <-flushed:
		return whole
	case <-l.closed:
		return false
	}
}

// answer reports false if the AVPs did not fit a message, and 5012 went in their place. The caller holds mu.
func (l *link) answer(request *codec.Message, result uint32, avps []*diam.AVP) bool {
	wire, err := l.client.answerTo(request, result, avps)
	if err != nil && len(avps) > 0 {
		l.answer(request, diam.UnableToComply, nil)
		return false
	}
	if result == diam.CommandUnsupported {
		l.logUnasked("diameter request from the peer is not supported", request, "result", "3001")
	}
	l.client.metrics.countIncoming(request.Header.CommandCode, result)
	l.sendControl(wire, err)
	return true
}
