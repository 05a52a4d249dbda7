package calllog

// Status is what is known of a step. The names are part of the stored format.
type Status string

// The statuses.
const (
	// Unknown has no result: the step may or may not have been carried out.
	Unknown Status = "unknown"
	// Declined certainly reached no server that acted on it.
	Declined Status = "declined"
	// Answered has the result that the script got.
	Answered Status = "answered"
	// Late has a result that no reply accounts for, as when the answer came after the script had given up.
	// Told is the same, once something has acted on it.
	Late Status = "late"
	Told Status = "told"
	// Settled has the operator's word. Relied is the same, once a retry or a reservation has acted on it.
	Settled Status = "settled"
	Relied  Status = "relied"
	// Confirmed has an answer, and a settlement that agrees.
	Confirmed Status = "confirmed"
	// Conflict has an answer, or another settlement, against a settlement that was relied on.
	Conflict Status = "conflict"
	// Reversed was carried out, and the operator has undone it.
	Reversed Status = "reversed"
	// Withdrawn moved no money, and the gateway has undone whatever it did.
	Withdrawn Status = "withdrawn"
)

type event int

const (
	// The running script has got a result, or knows that there will be none.
	answered event = iota
	declined
	// An answer has come that no script waits for. It agrees with the step's settlement, if there is one, or it does not.
	answeredLate
	contradicted
	settled
	reversed
	// A retry or a reservation acts on what is known.
	relied
	// A reply of the script's own tells of the step.
	told
	// The same, for a payment that was never in doubt, and that the record keeps for another's sake.
	kept
	withdrawn
	// The operator has to look at a payment again, as when its resumed script has failed.
	relisted
	// Another settlement contradicts the first.
	disputed
)

// transitions has every change of status. An event that a status does not list leaves it as it is.
var transitions = map[Status]map[event]Status{
	Unknown:   {answered: Answered, declined: Declined, answeredLate: Late, settled: Settled, reversed: Reversed, withdrawn: Withdrawn},
	Answered:  {settled: Confirmed, reversed: Reversed, relisted: Late, kept: Told},
	Late:      {settled: Confirmed, reversed: Reversed, told: Told, contradicted: Conflict},
	Told:      {relisted: Late},
	Settled:   {answeredLate: Confirmed, contradicted: Late, relied: Relied, relisted: Late, disputed: Unknown},
	Relied:    {answeredLate: Confirmed, contradicted: Conflict, relisted: Late, disputed: Conflict},
	Confirmed: {answeredLate: Confirmed, contradicted: Conflict, relisted: Late, disputed: Conflict},
	Conflict:  {settled: Confirmed, reversed: Reversed, answeredLate: Conflict, contradicted: Conflict},
	Reversed:  {contradicted: Conflict},
	Declined:  {},
	Withdrawn: {},
}

func (s Status) takes(e event) bool {
	_, listed := transitions[s][e]
	return listed
}

func (s Status) after(e event) Status {
	if !s.takes(e) {
		return s
	}
	return transitions[s][e]
}
