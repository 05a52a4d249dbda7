package faults

import (
	"slices"
	"strings"
	"time"
)

// mayEdit is the point after a try at which the operator may edit the project, and restart the replicas with it.
func (w *world) mayEdit(c *call) {
	if w.strike(point{class: aTry}, "a try of "+c.name+" has ended").kind == "" {
		return
	}
	w.restarts.Wait()
	w.deploy()
	for _, p := range w.all() {
		p.kill()
	}
	w.restarts.Wait()
}

// deploy makes the files from which replicas start, with each edit that has struck.
func (w *world) deploy() {
	files, xml := w.project(w.t), strings.Replace(w.configuration(w.t), streamsFolder, w.folder, 1)
	replace := func(name, before, after string) {
		if file := files[name]; file != nil {
			file.Data = []byte(strings.ReplaceAll(string(file.Data), before, after))
		}
	}
	if w.sufferedAny(pricesEdited) {
		replace("lib/prices.csv", "3.50", "3.75")
		replace("lib/plans.csv", "4,99", "5,49")
	}
	for name := range files {
		if w.sufferedAny(scriptsEdited) && strings.Contains(name, "/Job") {
			replace(name, `"7.25"`, `"7.50"`)
		}
	}
	if w.sufferedAny(diameterAppRenamed) {
		xml = strings.ReplaceAll(xml, `"OCS"`, `"Billing"`)
	}
	if w.sufferedAny(logicAppRenamed) {
		xml = strings.ReplaceAll(xml, `"Logic"`, `"Scripts"`)
	}
	parsed := parseConfiguration(w.t, xml)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.files, w.config = files, parsed
}

// possibleEdits leaves the LogicApp its name if it has timers, since those belong to the name.
// It does so too if a caller changes its protocol, since only the same XML is known as a retry under another name.
func (s *scenario) possibleEdits() []kind {
	edits := []kind{pricesEdited, scriptsEdited, diameterAppRenamed}
	changesProtocol := slices.ContainsFunc(s.jobs, func(j job) bool { return j.protocol == byTurns })
	if !s.sellsSubscriptions() && !s.hasTimers() && !changesProtocol {
		edits = append(edits, logicAppRenamed)
	}
	return edits
}

// mayDiverge reports whether a script may ask for other steps than its first run did, through no fault of the gateway.
func (w *world) mayDiverge(s *script) bool {
	if s == nil {
		return w.sufferedAny(diameterAppRenamed)
	}
	storesValues := s.has(counts) || s.has(debitsByCount) || s.has(cancelsSharedTimer) // which belong to the LogicApp's name
	return w.sufferedAny(diameterAppRenamed, scriptsEdited) || storesValues && w.sufferedAny(logicAppRenamed)
}

// isStranded reports whether a call needs a DiameterApp that has gone, so that no retry can finish it.
func (c *call) isStranded() bool {
	needsOldApp := c.flow == reservation || c.arguments["chargeReference"]+c.arguments["payment"] != "" ||
		c.script != nil && slices.ContainsFunc([]step{reserves, refundsByName, refundsTheRest}, c.script.has)
	return needsOldApp && c.world.sufferedAny(diameterAppRenamed)
}

// checkRelisted: a call that cannot resume has its payments put before the operator, even those that were settled before.
func (w *world) checkRelisted() {
	for _, c := range w.allCalls() {
		tries, payments := c.allTries(), w.paymentsOf(c)
		final, _ := c.outcome()
		if final.sort != cannotResume || len(withoutConflicts(payments)) < len(payments) {
			continue
		}
		// A retry that got no reply may have been the first to find that out.
		var found time.Time
		for i, t := range slices.Backward(tries) {
			if t.sort == cannotResume || t.sort == noReply && i > 0 {
				found = t.began
			}
		}
		for _, e := range withRows(payments) {
			if !slices.ContainsFunc(w.allSettled(), func(s settled) bool { return s.isAbout(e) && s.at.After(found) }) {
				w.breach("Found", "a call cannot resume, and its payment is not listed again: %v", e)
			}
		}
	}
}
