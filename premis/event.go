package premis

import (
	"time"

	"github.com/beevik/etree"
)

// EventType says what happened.
type EventType string

// The event types that ltp records.
const (
	Creation       EventType = "creation"
	Digest         EventType = "message digest calculation"
	FixityCheck    EventType = "fixity check"
	Validation     EventType = "validation"
	Identification EventType = "format identification"
	Migration      EventType = "migration"
	Appraisal      EventType = "appraisal" // a person's decision
	Ingestion      EventType = "ingestion"
)

// Outcome says how an event ended.
type Outcome string

// The outcomes of events.
const (
	OK      Outcome = "OK"
	Warning Outcome = "WARNING"
	Failed  Outcome = "FAILED"
)

// Event is something that happened to objects.
type Event struct {
	ID      string
	Type    EventType
	Time    time.Time
	Detail  string
	Outcome Outcome
	Notes   Notes
	Agents  []AgentLink
	Objects []string
}

// AgentLink names an agent and its part in an event.
type AgentLink struct{ ID, Role string }

// Element returns the event as XML.
func (e Event) Element() *etree.Element {
	element := etree.NewElement("premis:event")
	identifier(element, "eventIdentifier", "eventIdentifier", eventIDType, e.ID)
	leaf(element, "eventType", string(e.Type))
	leaf(element, "eventDateTime", formatTime(e.Time))
	leaf(element, "eventDetail", e.Detail)
	outcome := group(element, "eventOutcomeInformation")
	leaf(outcome, "eventOutcome", string(e.Outcome))
	for _, note := range e.Notes.lines() {
		leaf(group(outcome, "eventOutcomeDetail"), "eventOutcomeDetailNote", note)
	}
	for _, agent := range e.Agents {
		link := identifier(element, "linkingAgentIdentifier", "linkingAgentIdentifier", agentIDType, agent.ID)
		leaf(link, "linkingAgentRole", agent.Role)
	}
	for _, object := range e.Objects {
		identifier(element, "linkingObjectIdentifier", "linkingObjectIdentifier", objectIDType, object)
	}
	return element
}

// ParseEvent reads what Element wrote.
func ParseEvent(element *etree.Element) Event {
	e := Event{
		ID:      textAt(element, "eventIdentifier", "eventIdentifierValue"),
		Type:    EventType(textAt(element, "eventType")),
		Time:    parseTime(textAt(element, "eventDateTime")),
		Detail:  textAt(element, "eventDetail"),
		Outcome: Outcome(textAt(element, "eventOutcomeInformation", "eventOutcome")),
	}
	for _, outcome := range element.SelectElements("eventOutcomeInformation") {
		for _, detail := range outcome.SelectElements("eventOutcomeDetail") {
			e.Notes.parseLine(textAt(detail, "eventOutcomeDetailNote"))
		}
	}
	for _, link := range element.SelectElements("linkingAgentIdentifier") {
		e.Agents = append(e.Agents, AgentLink{
			ID: textAt(link, "linkingAgentIdentifierValue"), Role: textAt(link, "linkingAgentRole"),
		})
	}
	for _, link := range element.SelectElements("linkingObjectIdentifier") {
		e.Objects = append(e.Objects, textAt(link, "linkingObjectIdentifierValue"))
	}
	return e
}
