package premis

import "github.com/beevik/etree"

// Agent is a program, a signature release, an institution or a person.
type Agent struct{ ID, Name, Type, Note string }

// Element returns the agent as XML.
func (a Agent) Element() *etree.Element {
	element := etree.NewElement("premis:agent")
	identifier(element, "agentIdentifier", "agentIdentifier", agentIDType, a.ID)
	leaf(element, "agentName", a.Name)
	leaf(element, "agentType", a.Type)
	leaf(element, "agentNote", a.Note)
	return element
}

// ParseAgent reads what Element wrote.
func ParseAgent(element *etree.Element) Agent {
	return Agent{
		ID:   textAt(element, "agentIdentifier", "agentIdentifierValue"),
		Name: textAt(element, "agentName"),
		Type: textAt(element, "agentType"),
		Note: textAt(element, "agentNote"),
	}
}
