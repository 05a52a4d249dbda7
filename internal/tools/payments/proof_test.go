package payments

import (
	"cmp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var midnight = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return midnight.Add(time.Duration(n) * time.Minute) }

// history is the gateway's side of a comparison.
type history struct {
	payments  []payment
	links     []admin.PaymentPeer
	ends      map[string]diameter.SessionEnd
	enquiries map[string]bool
}

// findings compares a file with the history, and gives all that is not a match.
func (h *history) findings(t *testing.T, file string, options Options) (all []Finding) {
	r := newComparison(options, nil)
	r.judge.network.links = h.links
	r.judge.endOf = func(session string) diameter.SessionEnd { return h.ends[session] }
	r.judge.report = func(f Finding) { all = append(all, f) }
	for _, p := range h.payments {
		if p.isInDoubt() {
			r.judge.noteListed(p.outcome, p.session, listing{hasTime: true, isEnquiry: h.enquiries[p.session]})
		}
		r.judge.network.note(p.peer, p.server)
		Must(t, r.piles.addPayment(p))
	}
	Must(t, r.loadFile(strings.NewReader(file)))
	verdicts, err := r.judge.decide(r.piles.each)
	Must(t, err)
	return only(append(all, verdicts...), func(f Finding) bool { return f.Kind != Matches })
}

// historyOf reads payments as "SESSION STATE MINUTE", with commas between them. Each is a debit of 1.50 at the peer ocs, unless more words say otherwise.
// "end" is the minute in which a reservation ended, or "open". A peer of "-" is not known.
func historyOf(text, links string) *history {
	h := &history{ends: map[string]diameter.SessionEnd{}, enquiries: map[string]bool{}}
	for host := range strings.FieldsSeq(cmp.Or(links, "ocs")) {
		h.links = append(h.links, admin.PaymentPeer{Host: strings.Trim(host, "-"), IsRelay: host == "relay"})
	}
	for row := range strings.SplitSeq(text, ",") {
		words, more := strings.Fields(row), map[string]string{}
		for _, word := range words[3:] {
			name, value, _ := strings.Cut(word, "=")
			more[name] = cmp.Or(value, "yes")
		}
		integer := func(text string) int { n, _ := strconv.Atoi(text); return n }
		p := payment{
			session: words[0], state: store.PaymentState(words[1]), sent: minute(integer(words[2])), id: row, outcome: row, currency: "EUR",
			action: cmp.Or(more["action"], debit), amount: cmp.Or(more["amount"], "1.50"), requested: more["asked"],
			peer: strings.Trim(cmp.Or(more["peer"], "ocs"), "-"), isSettled: more["settled"] != "", neverLeft: more["unsent"] != "",
		}
		if !p.isInDoubt() {
			p.server = cmp.Or(more["server"], p.peer)
		}
		if more["charge"] != "" {
			p.action, p.number = charge, int64(integer(more["charge"]))
		}
		switch end := more["end"]; end {
		case "":
		case "open":
			h.ends[p.session] = diameter.SessionEnd{IsKnown: true}
		default:
			h.ends[p.session] = diameter.SessionEnd{IsKnown: true, At: minute(integer(end))}
		}
		h.enquiries[p.session] = more["enquiry"] != ""
		h.payments = append(h.payments, p)
	}
	return h
}

// rule is a case in a span of an hour, with a margin of five minutes. want is a part of the findings, which settle nothing unless it says so.
type rule struct{ file, payments, want, links, where string }

const (
	plain    = "session_id,amount\n"
	numbered = "session_id,amount,request_number\n"
	// around is a done debit on either side of minute 20, and sides their lines.
	around, sides = "a done 1,z done 50,", "a,1.5\nz,1.5\n"
	// aroundCharge is the same with reservations.
	aroundCharge, numberedSides = "a done 1 charge=1 end=1,z done 50 charge=1 end=50,", "a,1.5,1\nz,1.5,1\n"

	paid, freed, nothing = "[carried_out u]", "[not_carried_out u]", "nothing"
)

func wantRules(t *testing.T, rules map[string]rule) {
	for name, c := range rules {
		t.Run(name, func(t *testing.T) {
			options := Options{Form: formOf(t, "session_id amount "+c.where), From: minute(0), To: minute(60), Margin: 5 * time.Minute}
			got := ""
			for _, f := range historyOf(c.payments, c.links).findings(t, c.file, options) {
				got += "[" + string(f.Kind) + " " + f.SessionID + "] " + f.Reason + "\n"
			}
			Contains(t, cmp.Or(got, nothing), c.want)
			Equal(t, strings.Contains(got, "carried_out u"), c.want == paid || c.want == freed)
		})
	}
}

func TestWhatALineProves(t *testing.T) {
	const results, actions = "session_id,amount,Result-Code\n", "session_id,amount,action\n"
	wantRules(t, map[string]rule{
		"in the file":          {file: plain + "u,1.5\n", payments: "u unknown 20", want: paid},
		"another amount":       {file: plain + "u,1.4\n", payments: "u unknown 20", want: "amounts differ"},
		"another action":       {file: actions + "u,1.5,Refund\n", payments: "u unknown 20", want: "has a refund"},
		"another currency":     {file: "session_id,amount,currency\nu,1.5,USD\n", payments: "u unknown 20", want: "has USD"},
		"a top-up as a refund": {file: actions + "u,1.5,refund\n", payments: "u unknown 20 action=topup", want: paid},
		"twice in the file":    {file: plain + "u,1.5\nu,1.5\n", payments: "u unknown 20", want: "several"},
		"at no cost":           {file: plain + sides + "u,0\n", payments: around + "u unknown 20", want: "no cost"},

		"a refused one shows money":      {file: plain + "r,1.5\nu,1.5\n", payments: "r refused 5,u unknown 20", want: "line 2 shows money that did not move"},
		"a freed one shows money":        {file: plain + "r,1.5\nu,1.5\n", payments: "r not_carried_out 5,u unknown 20", want: "did not move"},
		"a refused charge shows money":   {file: plain + sides + "r,3\nu,1.5\n", payments: around + "r done 4 charge=1,r refused 5 charge=2,u unknown 20", want: "did not move"},
		"a part shows all that is asked": {file: plain + sides + "r,2\nu,1.5\n", payments: around + "r done 5 asked=2,u unknown 20", want: "did not move"},
		"refused ones show no money":     {file: plain + "r,0\ns,-1\nu,1.5\n", payments: "r refused 5,s refused 6,u unknown 20", want: paid},
		"only its own line is refused":   {file: results + "a,1.5,2001\nu,1.5,4012\n", payments: "a done 1,u unknown 20", want: `says "4012"`},
		"its result is a payment's":      {file: results + "a,1.5,2001\nu,1.5,2001\n", payments: "a done 1,u unknown 20", want: paid},
		"no result to compare with":      {file: results + "u,1.5,2001\n", payments: "u unknown 20", want: `says "2001"`},
		"its result is selected":         {file: results + "a,1.5,2001\nu,1.5,5012\n", payments: "a done 1,u unknown 20", where: "result_code=2001 result_code=5012", want: paid},
		"done ones have two lines":       {file: plain + sides + sides + "u,1.5\n", payments: around + "u unknown 20", want: "differ from their lines"},
		"one done one has two lines":     {file: plain + sides + "a,1.5\nu,1.5\n", payments: around + "u unknown 20", want: paid},

		"not rated":                {file: plain + sides + "u,-1\n", payments: around + "u unknown 20 amount=1", want: "not rated"},
		"nothing is rated":         {file: plain + "a,-1\nu,-1\n", payments: "a done 1 amount=1,u unknown 20 amount=1", want: "not rated"},
		"another sign":             {file: plain + sides + "u,-1.5\n", payments: around + "u unknown 20", want: "the sign in line 4"},
		"debits are negative":      {file: plain + "a,-1.5\nu,-1\n", payments: "a done 1,u unknown 20 amount=1", want: paid},
		"but this one is not":      {file: plain + "a,-1.5\nu,1.5\n", payments: "a done 1,u unknown 20", want: "the sign in line 3"},
		"refunds are negative":     {file: plain + sides + "r,-1.5\nu,-1.5\n", payments: around + "r done 2 action=refund,u unknown 20 action=topup", want: paid},
		"and this one is unrated":  {file: plain + sides + "r,-1.5\nu,-1\n", payments: around + "r done 2 action=refund,u unknown 20 action=refund amount=1", want: "not rated"},
		"done ones have two signs": {file: plain + sides + "b,-1.5\nu,1.5\n", payments: around + "b done 2,u unknown 20", want: "both signs"},

		"an enquiry that was debited": {file: actions + "u,1.5,debit\n", payments: "u unknown 20 enquiry", want: paid},
		"an enquiry with a record":    {file: actions + "u,1.5,CHECK_BALANCE\n", payments: "u unknown 20 enquiry", want: "enquiry"},
	})
}

func TestWhatTheLackOfALineProves(t *testing.T) {
	const runs = "session_id,amount,run\na,1.5,x\nz,1.5,x\n"
	wantRules(t, map[string]rule{
		"between two done ones":     {file: plain + sides, payments: around + "u unknown 20", want: freed},
		"newest first":              {file: plain + "z,1.5\na,1.5\n", payments: around + "u unknown 20", want: freed},
		"a done one is not yet due": {file: plain + sides, payments: around + "u unknown 20,y done 58", want: freed},
		"refused ones show money":   {file: plain + sides + "r,1.5\n", payments: around + "u unknown 20,r refused 5", want: freed},
		"only a header":             {file: plain, payments: "u unknown 20", want: "no done debit of ocs"},
		"a hole":                    {file: plain + sides, payments: around + "u unknown 20,m done 21", want: "lacks 1"},
		"starts too late":           {file: plain + sides, payments: "u unknown 20,a done 21,z done 50", want: "from before 2020-01-01T00:15:00Z"},
		"may have been overtaken":   {file: plain + sides, payments: "a done 16,u unknown 20,z done 50", want: "from before"},
		"ends too early":            {file: plain + sides, payments: "a done 1,u unknown 20,z done 24", want: "from after 2020-01-01T00:25:00Z"},
		"within the margin":         {file: plain + sides, payments: "a done 1,u unknown 56,z done 58", want: "less than 5m"},
		"a settled one is no proof": {file: plain + sides, payments: "a done 1 settled,u unknown 20,z done 50", want: "from before"},
		"cut in a row":              {file: plain + sides + "u", payments: around + "u unknown 20", want: "cut off in line 4"},
		"cut in a Session-Id":       {file: "amount,session_id\n1.5,a\n1.5,z\n1.5,u", payments: around + "u;1 unknown 20", want: "cut off in line 4"},
		"joined with another":       {file: "x;session_id;amount\n;a;1.5\n;z;1.5\np;q;u;1.5\n", payments: around + "u unknown 20", want: "line 4 may be"},
		"left out":                  {file: runs + "u,1.5,y\n", payments: around + "u unknown 20", where: "run=x", want: "--where leaves it out"},
		"left out, and not rated":   {file: runs + "u,-1,y\n", payments: around + "u unknown 20", where: "run=x", want: "--where leaves it out"},
		"another is left out":       {file: runs + "a,1,y\n", payments: around + "u unknown 20", where: "run=x", want: freed},
		"an enquiry":                {file: plain + sides, payments: around + "u unknown 20 enquiry", want: "enquiry"},
		"a payment of nothing":      {file: plain + sides, payments: around + "u unknown 20 amount=0", want: "of nothing"},

		"a refund among debits":  {file: plain + sides, payments: around + "u unknown 20 action=refund", want: "no done refund"},
		"a top-up among refunds": {file: plain + sides, payments: "a done 1 action=refund,u unknown 20 action=topup,z done 50 action=refund", want: freed},
		"a debit among charges":  {file: plain + sides, payments: aroundCharge + "u unknown 20", want: "no done debit"},
	})
}

func TestWhichServersAFileMustHave(t *testing.T) {
	const second, bothSides = "b done 2 peer=two,y done 51 peer=two,", plain + sides + "b,1.5\ny,1.5\n"
	const relayed = "a done 1 peer=relay server=one,z done 50 peer=relay server=one,"
	const unnamed = "a done 1 peer=-,z done 50 peer=-,u unknown 20 peer=-"
	wantRules(t, map[string]rule{
		"its peer":                      {file: plain + sides, payments: around + "u unknown 20", links: "ocs two", want: freed},
		"not another peer":              {file: plain + sides, payments: around + "u unknown 20 peer=two", links: "ocs two", want: "no done debit of two"},
		"after a kill, the only peer":   {file: plain + sides, payments: around + "u unknown 20 peer=-", want: freed},
		"after a kill, every peer":      {file: bothSides, payments: around + second + "u unknown 20 peer=-", links: "ocs two", want: freed},
		"also one that was silent":      {file: plain + sides, payments: around + "u unknown 20 peer=-", links: "ocs two", want: "of two"},
		"also one that is gone":         {file: plain + sides, payments: around + "r refused 9 peer=two,u unknown 20 peer=-", want: "of two"},
		"also one that has no name":     {file: plain + sides, payments: around + "u unknown 20 peer=-", links: "ocs -", want: "has not been connected"},
		"the only peer is down":         {file: plain + sides, payments: around + "u unknown 20 peer=-", links: "-", want: freed},
		"the server behind a relay":     {file: plain + sides, payments: relayed + "u unknown 20 peer=relay", links: "relay", want: freed},
		"every server behind a relay":   {file: plain + sides, payments: relayed + "r refused 9 peer=relay server=two,u unknown 20 peer=relay", links: "relay", want: "of two"},
		"or behind another":             {file: plain + sides, payments: relayed + "r refused 9 peer=proxy server=two,u unknown 20 peer=relay", links: "relay", want: "of two"},
		"the server behind a proxy":     {file: plain + sides, payments: relayed + "u unknown 20 peer=relay", links: "-", want: freed},
		"a relay that nobody answered":  {file: plain + sides, payments: around + "u unknown 20 peer=relay", links: "ocs relay", want: "of relay"},
		"rows of 0.3.0, and one server": {file: plain + sides, payments: unnamed, want: freed},
		"rows of 0.3.0, and two":        {file: plain + sides, payments: unnamed, links: "ocs two", want: "no done debit of"},
		"rows of 0.3.0, and a relay":    {file: plain + sides, payments: unnamed, links: "relay", want: "no done debit of"},
	})
}

func TestWhatAFileProvesOfACharge(t *testing.T) {
	const first, second = aroundCharge + "u unknown 20 charge=1 ", aroundCharge + "u done 10 charge=1,u unknown 20 charge=2 "
	wantRules(t, map[string]rule{
		"open, with no record":           {file: plain + sides, payments: first + "end=open", want: "does not show the end of its session"},
		"ended, with no record":          {file: plain + sides, payments: first + "end=30", want: "does not show the end of its session"},
		"ended at no cost":               {file: plain + sides + "u,0\n", payments: first + "end=30", want: freed},
		"ended with its cost":            {file: plain + sides + "u,1.5\n", payments: first + "end=30", want: paid},
		"ended with the first charge":    {file: plain + sides + "u,1.5\n", payments: second + "end=30", want: freed},
		"ended with both":                {file: plain + sides + "u,3\n", payments: second + "end=30", want: paid},
		"ended with another sum":         {file: plain + sides + "u,2\n", payments: second + "end=30", want: "amounts differ"},
		"ended, and cut in the amount":   {file: plain + sides + "u,0", payments: first + "end=30", want: "cut off in line 4"},
		"open, with an interim record":   {file: plain + sides + "u,1.5\n", payments: second + "end=open", want: "still open"},
		"open, with a record of a hold":  {file: plain + sides + "u,1.5\n", payments: first + "end=open", want: "still open"},
		"ended after the file":           {file: plain + sides + "u,1.5\n", payments: second + "end=70", want: "still open"},
		"ended after the last done one":  {file: plain + sides + "u,1.5\n", payments: second + "end=48", want: "from after 2020-01-01T00:53:00Z"},
		"a script's own session":         {file: plain + sides + "u,1.5\n", payments: second, want: "does not know when"},
		"the first charge is long ago":   {file: plain + sides + "u,1.5\n", payments: aroundCharge + "u done -900 charge=1,u unknown 20 charge=2 end=30", want: "from before"},
		"the first record is a late one": {file: plain + sides + "u,0\n", payments: "a done 1 charge=1 end=28,z done 50 charge=1,u unknown 20 charge=1 end=30", want: "from before"},
		"two lines with no numbers":      {file: plain + sides + "u,1.5\nu,1.5\n", payments: second + "end=30", want: "several"},
		"a refused charge beside it":     {file: plain + sides + "u,1.5\n", payments: aroundCharge + "u refused 10 charge=1,u unknown 20 charge=2 end=30", want: "several"},
		"a reversed charge beside it":    {file: plain + sides + "u,1.5\n", payments: aroundCharge + "u reversed 10 charge=1,u unknown 20 charge=2 end=30", want: "several"},

		"numbered and there":          {file: numbered + "u,1.5,1\nu,1.5,2\n", payments: second + "end=open", want: paid},
		"numbered and absent":         {file: numbered + numberedSides + "u,1.5,1\n", payments: second + "end=30", want: freed},
		"numbered, absent and alone":  {file: numbered + numberedSides, payments: first + "end=30", want: freed},
		"numbered, absent and open":   {file: numbered + numberedSides, payments: first + "end=open", want: "still open"},
		"a later request is there":    {file: numbered + numberedSides + "u,0,2\n", payments: first, want: freed},
		"its number is on the sum":    {file: numbered + numberedSides + "u,1.5,2\n", payments: second + "end=30", want: "amounts differ"},
		"its number was used before":  {file: numbered + "u,1.5,1\n", payments: "u not_carried_out 10 charge=1,u unknown 20 charge=1", want: "several"},
		"by one that was never sent":  {file: numbered + "u,1.5,1\n", payments: "u not_carried_out 10 charge=1 unsent,u unknown 20 charge=1", want: paid},
		"a lost hold of its amount":   {file: numbered + numberedSides + "u,1.5,\n", payments: first + "end=30", want: "request number"},
		"another reservation is open": {file: plain + sides, payments: around + "o done 10 charge=1 end=open,u unknown 20", want: freed},
		"another is lost":             {file: plain + sides, payments: around + "o done 10 charge=1 end=30,u unknown 20", want: "lacks 1"},
		"another is open, and due":    {file: numbered + "a,1.5,0\nz,1.5,0\nc,1.5,1\n", payments: around + "c done 9 charge=1,o done 10 charge=1 end=open,u unknown 20", want: "lacks 1"},
	})
}

func TestWhatIsFoundOfKnownPayments(t *testing.T) {
	wantRules(t, map[string]rule{
		"freed, and yet debited":               {file: plain + "a,1.5\n", payments: "a not_carried_out 1", want: "[differs a]"},
		"debited twice":                        {file: plain + "a,1.5\na,1.5\n", payments: "a done 1", want: "2 lines"},
		"not rated":                            {file: plain + "a,-1\n", payments: "a done 1 amount=1", want: "[differs a]"},
		"a hold that was released":             {file: plain + "a,1.5\nh,0.00\n", payments: "a done 1", want: nothing},
		"a debit of no cost":                   {file: plain + "a,0\n", payments: "a done 1", want: "[differs a]"},
		"a charge with only its hold's record": {file: plain + "a,0\n", payments: "a done 1 charge=1", want: "[only_in_history a]"},
		"one of two numbered events":           {file: numbered + "a,1.5,0\n", payments: "a done 1,a done 2 charge=1", want: "[only_in_history a]"},
		"one line for two charges":             {file: numbered + "a,3,3\n", payments: "a done 1 charge=1,a done 2 charge=2", want: nothing},
		"one of two charges":                   {file: numbered + "a,1.5,1\n", payments: "a done 1 charge=1,a done 2 charge=2", want: "[only_in_history a]"},
		"both ways in one session":             {file: "session_id,amount,action\na,1.5,debit\na,-2,refund\n", payments: "a done 1,a done 2 action=refund amount=2", want: nothing},
	})
}
