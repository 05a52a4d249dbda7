package config

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// An id names one partner in the whole gateway. Replay keys, payments and reservations go by it.
// So two callers may have one id only if the file says so, and it must say whether two namesakes are one partner.

const newIDWarning = "A new id starts with no keys or payments"

// id gives nil if none is written. The empty id is that of anonymous callers, so a variable that is left empty does not give it.
func (s *settings) id(name string) *string {
	id := s.text(name, "")
	if id == "" && (!s.has(name) || s.values[name].value != "") {
		return nil
	}
	return &id
}

// PartnerID gives the user's id, which is its name unless one is written.
func (u User) PartnerID() string {
	if u.ID == nil {
		return u.Name
	}
	return *u.ID
}

// holder is a user, or all the anonymous callers of a server.
type holder struct {
	Place
	server    *Server
	name      string // empty for the anonymous
	id        string
	isWritten bool
	// keyLife and hasUnboundedRefunds go by the id, so all its holders must agree on them.
	keyLife             time.Duration
	hasUnboundedRefunds bool
}

func (s *Server) holderOf(u User) holder {
	return holder{
		Place: u.Place, server: s, name: u.Name, id: u.PartnerID(), isWritten: u.ID != nil,
		keyLife: u.KeyLife, hasUnboundedRefunds: u.HasUnboundedRefunds,
	}
}

func (s *Server) holders() (all []holder) {
	for _, user := range s.Users {
		all = append(all, s.holderOf(user))
	}
	if len(s.anonymousHandlers()) > 0 {
		all = append(all, s.holderOf(User{Place: s.Place, ID: s.AnonymousID}))
	}
	return all
}

func (h holder) String() string {
	if h.name == "" {
		return "the anonymous callers of " + h.server.Name
	}
	return fmt.Sprintf("user %q of %s", h.name, h.server.Name)
}

// clash says what the file leaves open about two holders of one name or one id, or gives "".
func (h holder) clash(other holder) string {
	switch {
	case h.isWritten && other.isWritten && h.id == other.id && (h.keyLife != other.keyLife || h.hasUnboundedRefunds != other.hasUnboundedRefunds):
		return fmt.Sprintf("%s and %s are one partner, with the id %q. Give them the same reference_days and refunds, or different ids", other, h, h.id)
	case h.isWritten && other.isWritten:
		return ""
	case h.name != other.name:
		return fmt.Sprintf("%s and %s would share the id %q, and so their receipts and payments. "+
			"Write that as the id or anonymous_id of both if they are one partner, or else give the newer one another", other, h, h.id)
	case h.server == other.server:
		return "" // it is reported as listed twice
	case h.name != "":
		return fmt.Sprintf("%s and %s both have a user %q. Give both an id: the same if they are one partner, or else different ones. "+
			`%s, so keep id=%[3]q where they are needed`, other.server.Name, h.server.Name, h.name, newIDWarning)
	case maps.Equal(h.server.anonymousApps(), other.server.anonymousApps()):
		return ""
	}
	return fmt.Sprintf("%s and %s both have anonymous callers, and lead to different LogicApps. Give both the parameter anonymous_id: "+
		`the same if their callers are one partner, or else different ones. %s, so keep the value "" where they are needed`,
		other.server.Name, h.server.Name, newIDWarning)
}

func (s *Server) anonymousApps() map[string]bool {
	apps := map[string]bool{}
	for _, handler := range s.anonymousHandlers() {
		apps[handler.Application] = true
	}
	return apps
}

// CheckIDs finds the callers who could be taken for each other.
func CheckIDs(servers []*Server, logicApps []*Logic) (problems problem.List) {
	byName, byID := map[string][]holder{}, map[string][]holder{}
	for _, server := range servers {
		for _, h := range server.holders() {
			for _, other := range slices.Concat(byName[h.name], byID[h.id]) {
				if clash := h.clash(other); clash != "" {
					problems.Add(h.Problem("%s", clash))
					break
				}
			}
			byName[h.name] = append(byName[h.name], h)
			byID[h.id] = append(byID[h.id], h)
		}
	}
	return append(problems, checkModules(servers, logicApps)...)
}

// checkModules is for the names that authenticate modules give, which show only when a call comes.
func checkModules(servers []*Server, logicApps []*Logic) (problems problem.List) {
	for _, server := range servers {
		for _, handler := range server.Handlers {
			if handler.Authenticate == "" || handler.IDPrefix != nil {
				continue
			}
			if rival := rivalOf(handler, server, servers, logicApps); rival != "" {
				problems.Add(handler.Problem(`a name that %s gives could also be the id of %s. Give this handler an id_prefix such as "%[1]s:", `+
					`or id_prefix="" if one name is always one partner. %[3]s`, handler.Authenticate, rival, newIDWarning))
			}
		}
	}
	return problems
}

// rivalOf names another source of ids than a handler's module, or gives "". The handler's own server keeps its users' ids from the module.
func rivalOf(handler Handler, own *Server, servers []*Server, logicApps []*Logic) string {
	for _, server := range servers {
		for _, h := range server.holders() {
			if h.id != "" && (server != own || h.name == "") {
				return h.String()
			}
		}
		for _, other := range server.Handlers {
			if other.Authenticate != "" && !isOneModule(handler, other, logicApps) {
				return fmt.Sprintf("a caller whom the module %s of %s knows", other.Authenticate, other.Application)
			}
		}
	}
	return ""
}

// isOneModule reports whether two handlers run the same file with the same globals.
func isOneModule(a, b Handler, logicApps []*Logic) bool {
	appOf := func(h Handler) *Logic {
		if at := slices.IndexFunc(logicApps, func(l *Logic) bool { return l.Name == h.Application }); at >= 0 {
			return logicApps[at]
		}
		return &Logic{} // the wrong name has been reported
	}
	first, second := appOf(a), appOf(b)
	return a.Authenticate == b.Authenticate && slices.Equal(first.LibraryDirs, second.LibraryDirs) && maps.Equal(first.Globals, second.Globals)
}

// HasUnlistedCaller reports whether an anonymous caller has this id, or a module could give it.
func HasUnlistedCaller(servers []*Server, id string) bool {
	return slices.ContainsFunc(servers, func(s *Server) bool {
		return slices.ContainsFunc(s.holders(), func(h holder) bool { return h.name == "" && h.id == id }) ||
			slices.ContainsFunc(s.Handlers, func(h Handler) bool { return h.Authenticate != "" })
	})
}
