package aip

import (
	"cmp"
	"fmt"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/version"
	"example.org/ltp/premis"
)

// Participant is an agent with its part in an event.
type Participant struct {
	premis.Agent
	Role string
}

// Software is a program that took part. Its version may be empty.
func Software(name, version string) Participant {
	if version != "" {
		name += "-" + version
	}
	return Participant{Agent: premis.Agent{ID: name, Name: name, Type: "software"}, Role: "software"}
}

// ThisProgram is ltp.
func ThisProgram() Participant { return Software("ltp", version.Number) }

// Person is somebody who decided.
func Person(name string) Participant {
	return Participant{Agent: premis.Agent{ID: "person-" + name, Name: name, Type: "person"}, Role: "authorizer"}
}

// Institution is the archive that keeps the package.
func (d *Draft) Institution() Participant {
	code := d.institutionCode()
	name := cmp.Or(d.institutionName(), code)
	return Participant{Agent: premis.Agent{ID: code, Name: name, Type: "organization"}, Role: "implementer"}
}

// AddEvent records an event and its agents. Unless given, the time is now and the outcome
// follows from the findings.
func (d *Draft) AddEvent(event premis.Event, agents ...Participant) (id string) {
	if event.Time.IsZero() {
		event.Time = d.Now()
	}
	event.Notes.Findings = finding.Escaped(event.Notes.Findings)
	event.Outcome = cmp.Or(event.Outcome, outcomeOf(event.Notes.Findings))
	for _, agent := range agents {
		agent.ID = safe.Name(agent.ID)
		d.Technical.AddAgent(agent.Agent)
		event.Agents = append(event.Agents, premis.AgentLink{ID: agent.ID, Role: agent.Role})
	}
	return d.Technical.AddEvent(event)
}

func outcomeOf(findings []finding.Finding) premis.Outcome {
	switch {
	case finding.HasError(findings):
		return premis.Failed
	case slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Severity == finding.Warning }):
		return premis.Warning
	}
	return premis.OK
}

// AddDecision records a person's decision on a file, with the findings that called for it.
func (d *Draft) AddDecision(decision journal.Decision, file string, objects []string, findings []finding.Finding) {
	event := premis.Event{
		Type: premis.Appraisal, Time: decision.Time, Detail: DecisionDetail(decision, file), Outcome: premis.OK,
		Notes: premis.Notes{Findings: findings}, Objects: objects,
	}
	if decision.Reason != "" {
		event.Notes.Text = []string{"Reason: " + decision.Reason}
	}
	d.AddEvent(event, Person(decision.By))
}

// DecisionDetail is the detail of the event that records a decision.
func DecisionDetail(decision journal.Decision, file string) string {
	return string(decision.Action) + " " + file
}

// AddTextEvent records that text was extracted from so many documents of an object.
func (d *Draft) AddTextEvent(documents int64, findings []finding.Finding, object string) {
	d.AddEvent(premis.Event{
		Type: premis.Creation, Detail: "creation/TXT_creation", Objects: []string{object},
		Notes: premis.Notes{Text: []string{fmt.Sprintf("Text was extracted from %d documents.", documents)}, Findings: findings},
	}, ThisProgram())
}
