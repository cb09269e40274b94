package main

import (
	"encoding/json"
	"fmt"
)

// stream is session.result for a list that may be too long to hold in memory.
type stream struct {
	*session
	encoder   *json.Encoder
	separator string
}

// jsonStream opens a document whose last member so far is a list; head is the JSON up to that list's colon.
func (s *session) jsonStream(head string) *stream {
	encoder := json.NewEncoder(s.out)
	encoder.SetEscapeHTML(false)
	if s.json {
		fmt.Fprintf(s.out, "{%s: [\n", head)
		s.wroteJSON = true
	}
	return &stream{session: s, encoder: encoder}
}

func (s *stream) add(item any, text func()) {
	if !s.json {
		text()
		return
	}
	fmt.Fprint(s.out, s.separator)
	_ = s.encoder.Encode(item) // a failed write shows when the output is flushed
	s.separator = ","
}

// end closes the list and the document, after any further members, given as JSON.
func (s *stream) end(members ...string) {
	if !s.json {
		return
	}
	fmt.Fprint(s.out, "]")
	for _, member := range members {
		fmt.Fprint(s.out, ", ", member)
	}
	fmt.Fprintln(s.out, "}")
}

func jsonMember(name string, value any) string {
	text, _ := json.Marshal(value) // only plain values come here
	return fmt.Sprintf("%q: %s", name, text)
}
