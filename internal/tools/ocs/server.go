// Package ocs is a simulated charging system: a Diameter credit-control server with balances in memory.
//
// It runs on go-diameter's server and decoder, so it is also a second opinion on what the gateway sends.
package ocs

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
	"github.com/fiorix/go-diameter/v4/diam/sm"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

// Options configure a server.
type Options struct {
	Host, Realm string
	Accounts    *Accounts
	// Ledger, if set, gets a line of JSON for each debit and refund before it is answered.
	Ledger io.Writer
	// Partial grants what is left to a debit that the balance does not cover, in place of answering 4012.
	Partial bool
	// Late delays the answers for a subscriber, or for all under "". The request itself is carried out at once.
	Late map[string]time.Duration
	// Validity, if set, is the Validity-Time of each reservation. The other two say when each gets an RAR and an ASR.
	Validity, ReauthAfter, AbortAfter time.Duration
	// Quota, if set, is granted to an empty Requested-Service-Unit. ParseQuota makes one.
	Quota int64
	// OriginStateID is the first that it shows. With 0 it shows none.
	OriginStateID uint32
	Troubles
	Logger *slog.Logger
}

const productName = "Tollbridge simulator"

type server struct {
	Options
	machine atomic.Pointer[sm.StateMachine]
	stateID atomic.Uint32
	links   *links
	queue   chan func() // nil without a Capacity
}

func newServer(ctx context.Context, options Options) *server {
	s := &server{Options: options, links: &links{open: map[*link]bool{}}}
	s.boot(options.OriginStateID)
	if s.Capacity != nil {
		s.queue = make(chan func(), longestQueue)
		go s.workOff(ctx)
	}
	go func() {
		select {
		case <-s.Restart:
			s.restart()
		case <-ctx.Done():
		}
	}()
	return s
}

// Serve answers on the listener until ctx ends.
func Serve(ctx context.Context, listener net.Listener, options Options) error {
	s := newServer(ctx, options)
	server := &diam.Server{Handler: s}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	err := server.Serve(trackingListener{listener, s.links})
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// ServeDIAM gives a message to the state machine of the latest boot.
func (s *server) ServeDIAM(c diam.Conn, m *diam.Message) { s.machine.Load().ServeDIAM(c, m) }

// boot makes a new state machine, because the settings of one that is running cannot change.
func (s *server) boot(stateID uint32) {
	machine := sm.New(&sm.Settings{
		OriginHost: datatype.DiameterIdentity(s.Host), OriginRealm: datatype.DiameterIdentity(s.Realm),
		ProductName: productName, OriginStateID: datatype.Unsigned32(stateID),
	})
	machine.HandleFunc("CCR", s.receive)
	machine.HandleFunc("DPR", s.disconnect)
	machine.HandleFunc("ALL", s.other)
	s.stateID.Store(stateID)
	s.machine.Store(machine)
}

func (s *server) disconnect(c diam.Conn, m *diam.Message) {
	host, _ := value[datatype.DiameterIdentity](m.AVP, avp.OriginHost)
	s.Logger.Info("Disconnect-Peer-Request", "host", string(host))
	s.send(c, s.answer(m, diam.Success))
}

// other refuses a request, and logs an answer.
func (s *server) other(c diam.Conn, m *diam.Message) {
	if m.Header.CommandFlags&diam.RequestFlag != 0 {
		s.sendError(c, m, diam.CommandUnsupported)
		return
	}
	session, _ := value[datatype.UTF8String](m.AVP, avp.SessionID)
	result, _ := value[datatype.Unsigned32](m.AVP, avp.ResultCode)
	s.Logger.Info("answer", "command", m.Header.CommandCode, "result", uint32(result), "session_id", string(session))
}

func (s *server) answer(request *diam.Message, result uint32) *diam.Message {
	h := request.Header
	answer := diam.NewMessage(h.CommandCode, h.CommandFlags&diam.ProxiableFlag, h.ApplicationID, 1, 1, dict.Default)
	// NewMessage would replace an identifier of 0 with a random one.
	answer.Header.HopByHopID = h.HopByHopID
	answer.Header.EndToEndID = h.EndToEndID
	if session := peer.FindAVP(request.AVP, avp.SessionID); session != nil {
		answer.AddAVP(session)
	}
	answer.AddAVP(mandatory(avp.ResultCode, datatype.Unsigned32(result)))
	answer.AddAVP(mandatory(avp.OriginHost, datatype.DiameterIdentity(s.Host)))
	answer.AddAVP(mandatory(avp.OriginRealm, datatype.DiameterIdentity(s.Realm)))
	if stateID := s.stateID.Load(); stateID != 0 {
		answer.AddAVP(mandatory(avp.OriginStateID, datatype.Unsigned32(stateID)))
	}
	return answer
}

func (s *server) sendError(c diam.Conn, request *diam.Message, result uint32) {
	answer := s.answer(request, result)
	answer.Header.CommandFlags |= diam.ErrorFlag
	s.send(c, answer)
}

func (s *server) send(c diam.Conn, answer *diam.Message) {
	if _, err := answer.WriteTo(c); err != nil && !errors.Is(err, net.ErrClosed) {
		s.Logger.Warn("cannot send", "error", err)
	}
}
