package config

import (
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/overload"
)

// Diameter is a DiameterApp.
type Diameter struct {
	// Peer lacks only what the wiring supplies: TLS, the logger and the registerer.
	Peer         peer.Options
	TLS          *TLS
	Listen       *PeerPort // nil if it only dials
	SCTP         *Place    // the first setting that puts a link on SCTP; nil if none does
	AVPs         []codec.Definition
	Dictionaries []string
	Handlers     []PeerHandler
	Caps         overload.Caps
	// UnknownResultCodes do not prove that a debit or refund failed.
	UnknownResultCodes []uint32
	// GrantsWithoutDebit says that a grant in the answer to a balance check or a price enquiry is no debit.
	GrantsWithoutDebit bool
	originState        originState
}

// originState is a value of origin_state_id.
type originState string

const (
	automaticState originState = "auto"
	startTimeState originState = "start_time"
	noState        originState = "none"
)

// SendsOriginState reports whether peers are told of each restart, which lets them drop our sessions.
func (d *Diameter) SendsOriginState(reservationsSurvive bool) bool {
	return d.originState == startTimeState || d.originState == automaticState && !reservationsSurvive
}

func (s *settings) originState() originState {
	given := originState(s.text("origin_state_id", string(automaticState)))
	if !slices.Contains([]originState{automaticState, startTimeState, noState}, given) {
		s.fail("origin_state_id", "%q is not known; write auto, start_time or none", given)
	}
	return given
}

func (app *application) diameter() *Diameter {
	app.r.checkChildren(app.config, "avps", "client_connections", "dictionaries", "handlers", "peers")
	machine, _ := os.Hostname()
	originHost := app.identity("origin_host", machine)
	_, domain, qualified := strings.Cut(originHost, ".")
	if !qualified {
		domain = originHost
	}
	d := &Diameter{TLS: app.tls(false), AVPs: app.customAVPs(), Handlers: app.peerHandlers(), Peer: peer.Options{
		Name:             app.name,
		OriginHost:       originHost,
		OriginRealm:      app.identity("origin_realm", domain),
		VendorID:         app.uint32("vendor_id"),
		AuthApplications: app.applicationIDs("auth_application_id", "4"),
		AcctApplications: app.applicationIDs("acct_application_id", ""),
		DestinationRealm: app.identity("destination_realm", ""),
		DestinationHost:  app.identity("destination_host", ""),
		AddressPeer:      app.boolean("force_destination_host", true),
		Timeout:          app.seconds(app.eitherName("server_timeout", "request_remote_timeout"), 5*time.Second),
		Watchdog:         app.seconds("ping_interval", 30*time.Second),
		MaxReconnect:     app.seconds("reconnect_interval", 30*time.Second),
		Retransmit:       app.boolean("retransmit", false),
	}}
	app.links(d)
	app.capabilities(&d.Peer)
	d.Caps = app.caps()
	d.originState = app.originState()
	d.UnknownResultCodes = app.unknownResultCodes()
	d.GrantsWithoutDebit = app.boolean("grants_without_debit", false)
	for _, node := range app.r.items(app.config, "dictionaries", "dictionary") {
		attrs := app.r.attributes(node)
		if file := attrs.required("file"); file != "" {
			d.Dictionaries = append(d.Dictionaries, app.r.resolve(file))
		}
		attrs.finish()
	}
	return d
}

// unknownResultCodes has 5012 by default, since a server may debit and then be unable to comply.
func (s *settings) unknownResultCodes() (codes []uint32) {
	const name = "unknown_result_codes"
	given := s.list(name, "5012")
	if len(given) == 1 && strings.EqualFold(given[0], "none") {
		return nil
	}
	if len(given) == 0 {
		s.fail(name, "write codes from 4000 to 5999, or none")
	}
	for _, text := range given {
		codes = append(codes, uint32(s.parseInteger(name, text, 4000, 5999)))
	}
	return codes
}

func (s *settings) identity(name, fallback string) string {
	identity := s.text(name, fallback)
	if identity != "" && !hostName.MatchString(identity) {
		s.fail(name, "%q is not a Diameter identity; write a DNS name such as gw1.example.net", identity)
	}
	return identity
}

func (s *settings) applicationIDs(name, fallback string) []uint32 {
	var ids []uint32
	for _, text := range s.list(name, fallback) {
		ids = append(ids, uint32(s.parseInteger(name, text, 0, math.MaxUint32)))
	}
	return ids
}

func (app *application) customAVPs() []codec.Definition {
	var defs []codec.Definition
	for _, node := range app.r.items(app.config, "avps", "avp") {
		attrs := app.r.attributes(node)
		attrs.required("code")
		def := codec.Definition{
			Name: attrs.required("name"), Code: attrs.uint32("code"), Vendor: attrs.uint32("vendor_id"),
			Mandatory: attrs.boolean("mandatory", false), Encryption: attrs.boolean("encryption", false),
		}
		if name := attrs.required("type"); name != "" {
			var err error
			def.Type, err = codec.ParseType(name)
			if err != nil {
				attrs.fail("type", "%v", err)
			}
		}
		attrs.finish()
		for _, earlier := range defs {
			if earlier.Vendor == def.Vendor && (earlier.Code == def.Code || earlier.Name == def.Name) {
				app.r.fail(node, "AVP %q has the same vendor and the same name or code as %q", def.Name, earlier.Name)
			}
		}
		defs = append(defs, def)
	}
	return defs
}
