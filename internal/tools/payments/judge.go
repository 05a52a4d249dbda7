package payments

import (
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
)

const (
	// maxParts bounds the search for a Session-Id inside a longer cell.
	maxParts = 16
	// maxResults bounds the memory for a column that has other words in every line.
	maxResults = 1000
)

// span is the time that a file is said to cover.
type span struct {
	from, to time.Time
	// lastSure is the last moment of which the file must have every payment.
	lastSure time.Time
	// margin is the longest that a request may take to show in the file.
	margin time.Duration
}

func (s span) isInSpan(sent time.Time) bool { return !sent.Before(s.from) && sent.Before(s.to) }

// listing is what only the operator's list knows of a payment in doubt.
type listing struct{ hasTime, isEnquiry bool }

// mentions are lines that name a session in doubt, and are not among its own. Each is 0 if there is none.
type mentions struct {
	// stranger fits no payment. Its Session-Id may be joined with a neighbouring cell, or its request numbered otherwise.
	stranger int64
	// leftOut is not selected, and leftOutMoney also shows money.
	leftOut, leftOutMoney int64
}

type sign struct {
	direction  string
	isNegative bool
}

// source is what one file may have to itself: one action at one server.
type source struct{ server, action string }

// witnesses are the first and the last done payment of a source that the file has.
type witnesses struct{ first, last payment }

// judge gathers the evidence about one file, and decides by it. It reads and writes nothing itself.
type judge struct {
	span
	endOf  func(session string) diameter.SessionEnd
	report func(Finding)

	network network
	// listed has the payments in doubt by their id on the list, and mentioned their Session-Ids in small letters.
	listed    map[string]listing
	mentioned map[string]*mentions
	claims    []claim

	ending      ending
	hasNegative bool
	signs       map[sign]int
	witnesses   map[source]witnesses
	// results has what the lines of done payments say of how they ended.
	results map[string]bool
	// lead is, for each action, how many more payments match than differ.
	lead map[string]int
	// missing counts the done payments that the file lacks. missingOfOpen counts those of open reservations apart.
	missing, missingOfOpen int
	// unmovedLine shows money that did not move, or is 0.
	unmovedLine int64
	// numbersCharges says that a done charge has a line with its own request number.
	numbersCharges bool
}

func newJudge(covered span, endOf func(session string) diameter.SessionEnd, report func(Finding)) *judge {
	return &judge{
		span: covered, endOf: endOf, report: report, network: network{behind: map[string]map[string]bool{}},
		listed: map[string]listing{}, mentioned: map[string]*mentions{},
		signs: map[sign]int{}, witnesses: map[source]witnesses{}, results: map[string]bool{}, lead: map[string]int{},
	}
}

// noteListed must be told of each payment in doubt before noteLine is told of any line.
func (j *judge) noteListed(outcome, session string, l listing) {
	j.listed[outcome] = l
	j.mentioned[strings.ToLower(session)] = &mentions{}
}

func (j *judge) noteLine(e entry) {
	if !e.isLeftOut {
		j.hasNegative = j.hasNegative || e.isNegative
		return
	}
	j.eachDoubtIn(e.session, func(m *mentions) {
		m.leftOut = e.line
		if e.hasAmount() && !e.isMinusOne() {
			m.leftOutMoney = e.line
		}
	})
}

// eachDoubtIn visits the sessions in doubt whose id is in a cell.
func (j *judge) eachDoubtIn(cell string, visit func(*mentions)) {
	if len(j.mentioned) == 0 {
		return
	}
	parts := strings.SplitN(strings.ToLower(cell), ";", maxParts)
	for first := range parts {
		for end := first + 1; end <= len(parts); end++ {
			if m := j.mentioned[strings.Join(parts[first:end], ";")]; m != nil {
				visit(m)
			}
		}
	}
}

func (j *judge) noteWitness(p payment) {
	if p.server == "" && j.network.hasOneServer() {
		p.server = j.network.serversOf("")[0]
	}
	of := source{p.server, p.sentAs()}
	w, hasAny := j.witnesses[of]
	if !hasAny || p.sent.Before(w.first.sent) {
		w.first = p
	}
	if p.sent.After(w.last.sent) {
		w.last = p
	}
	j.witnesses[of] = w
}

func (j *judge) noteResult(result string) {
	if len(j.results) < maxResults {
		j.results[result] = true
	}
}

// decide compares every session, and gives the verdict on each payment in doubt whose session adds up. It reports all else.
func (j *judge) decide(eachSession func(visit func(*session)) error) (verdicts []Finding, _ error) {
	if j.hasNegative {
		if err := eachSession(j.learnSign); err != nil {
			return nil, err
		}
	}
	if err := eachSession(j.compareSession); err != nil {
		return nil, err
	}
	for _, c := range j.claims {
		verdicts = append(verdicts, j.verdictOn(c))
	}
	return verdicts, nil
}
