package curators

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
)

const maxDepth = 256

// object keeps its members undecoded, so that a publisher's are never looked at.
type object map[string]json.RawMessage

// readJSON reads objects and arrays of objects, any number of them in a row.
func (l *list) readJSON(text string) {
	s := &jsonSource{list: l, text: text, decoder: json.NewDecoder(strings.NewReader(text)), line: 1}
	if at := tooDeep(text); at >= 0 {
		l.refuse(s.lineAt(at), "values are nested more than %d deep, the limit for JSON", maxDepth)
		return
	}
	var err error
	for err == nil && s.peek() != "" {
		if s.peek() == "[" {
			err = s.readArray()
		} else {
			err = s.readEntry()
		}
	}
	// The decoder's own message would quote from the file.
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		l.refuse(s.lineAt(len(strings.TrimSpace(text))), "the JSON is cut short; export it again")
	} else if err != nil {
		l.refuse(s.faultLine(), "this is not valid JSON; look for a missing or spare comma, quote or bracket")
	}
}

type jsonSource struct {
	*list
	text          string
	decoder       *json.Decoder
	line, counted int // line is that of the offset counted
}

func (s *jsonSource) lineAt(offset int) int {
	if offset > s.counted {
		s.line += strings.Count(s.text[s.counted:offset], "\n")
		s.counted = offset
	}
	return s.line
}

// ahead returns the text from the next value on.
func (s *jsonSource) ahead() string {
	return strings.TrimLeft(s.text[s.decoder.InputOffset():], " \t\r\n,")
}

func (s *jsonSource) peek() string { return s.ahead()[:min(1, len(s.ahead()))] }

// faultLine scans the text again, because after Token a decoder's offsets leave out delimiters.
func (s *jsonSource) faultLine() int {
	decoder := json.NewDecoder(strings.NewReader(s.text))
	for {
		var skipped json.RawMessage
		if err := decoder.Decode(&skipped); err != nil {
			if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
				return s.lineAt(min(int(syntax.Offset)-1, len(s.text)))
			}
			return s.line
		}
	}
}

func (s *jsonSource) readArray() error {
	if _, err := s.decoder.Token(); err != nil {
		return err
	}
	for s.decoder.More() {
		if err := s.readEntry(); err != nil {
			return err
		}
	}
	_, err := s.decoder.Token()
	return err
}

func (s *jsonSource) readEntry() error {
	line := s.lineAt(len(s.text) - len(s.ahead()))
	var raw json.RawMessage
	if err := s.decoder.Decode(&raw); err != nil {
		return err
	}
	var entry object
	if json.Unmarshal(raw, &entry) != nil || entry == nil {
		s.refuse(line, "an entry is no object; each site is one, as Seeder's source API gives it")
		return nil //nolint:nilerr // reported as a finding; the entries after it can be read
	}
	for _, wrapper := range []string{"results", "sources", "sites"} {
		var entries []object
		if json.Unmarshal(entry[wrapper], &entries) == nil {
			for _, wrapped := range entries {
				s.addObject(line, wrapped)
			}
			return nil
		}
	}
	s.addObject(line, entry)
	return nil
}

func (l *list) addObject(line int, entry object) {
	keys := slices.Sorted(maps.Keys(entry))
	fields, _ := assign(keys)
	values := map[field][]string{}
	for i, f := range fields {
		if f == "" {
			continue
		}
		for _, value := range scalars(entry[keys[i]], f) {
			// Seeder gives categories and keywords as row numbers of its database.
			rowNumber := f == fieldSubject && !slices.Contains([]string{"mdt", "subject", "subjects", "konspekt"}, fold(keys[i])) &&
				!notDigit.MatchString(value)
			if value != "" && !rowNumber {
				values[f] = append(values[f], value)
			}
		}
	}
	// A source may have several seeds, and each is a site.
	urls := values[fieldURL]
	for i := range max(1, len(urls)) {
		values[fieldURL] = urls[i:]
		l.add(line, values)
	}
}

// scalars returns the texts in a value: itself, its elements, or the member that names an object.
func scalars(raw json.RawMessage, f field) []string {
	var (
		text     string
		elements []json.RawMessage
		members  object
		texts    []string
	)
	switch {
	case len(raw) == 0:
	case json.Unmarshal(raw, &text) == nil: // null too
		texts = append(texts, clean(text))
	case json.Unmarshal(raw, &elements) == nil:
		for _, element := range elements {
			if element[0] != '[' {
				texts = append(texts, scalars(element, f)...)
			}
		}
	case json.Unmarshal(raw, &members) == nil:
		for _, key := range namingMembers[f] {
			if member := members[key]; len(member) > 0 && member[0] != '{' && member[0] != '[' {
				return scalars(member, f)
			}
		}
	default:
		texts = append(texts, string(raw))
	}
	return texts
}

var namingMembers = map[field][]string{
	fieldURL: {"url"}, fieldSubject: {"name", "word"}, fieldLicence: {"name", "url"},
	fieldContract: {"contract_number", "contract_no", "number"},
}

// tooDeep returns the offset at which the nesting passes the limit, or -1.
func tooDeep(text string) int {
	depth := 0
	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == '[' || c == '{':
			depth++
			if depth > maxDepth {
				return i
			}
		case c == ']' || c == '}':
			depth--
		}
	}
	return -1
}
