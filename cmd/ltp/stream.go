package main

import (
	"encoding/json"
	"fmt"

	"example.org/ltp/internal/safe"
)

// stream is session.result for a list that may be too long to hold in memory.
type stream struct {
	*session
	encoder *json.Encoder
	head    string
}

// jsonStream prepares a document whose last member so far is a list; head is the JSON up to that list's colon.
func (s *session) jsonStream(head string) *stream {
	encoder := json.NewEncoder(orderedJSON{s.out})
	encoder.SetEscapeHTML(false)
	return &stream{session: s, encoder: encoder, head: head}
}

func (s *stream) add(item any, text func()) {
	if !s.json {
		text()
		return
	}
	if s.wroteJSON {
		fmt.Fprint(s.out, ",")
	}
	s.begin()
	_ = s.encoder.Encode(item) // a failed write shows when the output is flushed
}

func (s *stream) begin() {
	if !s.wroteJSON {
		fmt.Fprintf(s.out, "{%s: [\n", s.head)
		s.wroteJSON = true
	}
}

// end closes the document after any further members, given as JSON. A failure takes their place.
func (s *stream) end(failure error, members ...string) {
	if !s.json || failure != nil && !s.wroteJSON {
		return
	}
	if failure != nil {
		members = []string{jsonMember("error", withoutPasswords(failure).Error())}
	}
	s.begin()
	fmt.Fprint(s.out, "]")
	for _, member := range members {
		fmt.Fprint(s.out, ", ", member)
	}
	fmt.Fprintln(s.out, "}")
}

func jsonMember(name string, value any) string {
	text, _ := json.Marshal(value) // only plain values come here
	return fmt.Sprintf("%q: %s", name, safe.Ordered(string(text)))
}
