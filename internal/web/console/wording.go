package console

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func title(word string) string {
	if word == "" {
		return ""
	}
	return strings.ToUpper(word[:1]) + word[1:]
}

func day(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.DateOnly)
}

// span words the days from one time to another.
func span(first, last time.Time) string {
	if day(first) == day(last) || first.IsZero() || last.IsZero() {
		return cmp.Or(day(first), day(last))
	}
	return day(first) + " to " + day(last)
}

func percent(part, whole int64) string {
	value := 100 * float64(part) / float64(max(whole, 1))
	if part > 0 && value < 0.1 {
		return "<0.1%"
	}
	return strconv.FormatFloat(value, 'f', 1, 64) + "%"
}

// tone is the colour of a state, severity or outcome. Its word always stands beside the colour.
func tone(state any) string {
	switch strings.ToLower(fmt.Sprint(state)) {
	case "stored", "ok", "validated", "submitted", "intact", "repaired", "ready":
		return "good"
	case "held", "warning", "tobevalidated", "paused":
		return "warn"
	case "failed", "error", "first-failed", "stalled", "damaged":
		return "bad"
	case "running", "waiting", "checking", "first":
		return "busy"
	}
	return "idle"
}

// stateLabel puts Grainery's fixity states into plain words, and leaves other states as they are.
func stateLabel(state any) string {
	word := fmt.Sprint(state)
	return cmp.Or(map[string]string{
		"FIRST": "checked at ingest", "FIRST-FAILED": "never readable", "VALIDATED": "audited", "TOBEVALIDATED": "audit due", "FAILED": "failed",
	}[word], strings.ToLower(word))
}

// phrase is a part of a message. Messages put commands between backquotes, and names between quotes.
type phrase struct {
	Text           string
	IsCode, IsName bool
}

// marked matches a quoted name, or a command of its own between words. Other backquotes belong to a name.
var marked = regexp.MustCompile(`("(?:[^"\\]|\\.)*")` + "|(?:^|[ (])`((?:ltp|sf|openssl) [^`]*|ingest|preingest|reidentify[^`]*|replicas)`\\B")

func prose(message string) (phrases []phrase) {
	done := 0
	for _, m := range marked.FindAllStringSubmatchIndex(message, -1) {
		if isName := m[2] >= 0; isName {
			phrases = append(phrases, phrase{Text: message[done:m[0]]}, phrase{Text: message[m[0]:m[1]], IsName: true})
		} else {
			phrases = append(phrases, phrase{Text: message[done : m[4]-1]}, phrase{Text: message[m[4]:m[5]], IsCode: true})
		}
		done = m[1]
	}
	return append(phrases, phrase{Text: message[done:]})
}

// readable words a description from PREMIS or MODS for a page. The counts by domain, of which a
// container may have hundreds, become one line.
func readable(statements []pipeline.Statement) (lines []pipeline.Statement) {
	var domains []string
	for _, s := range statements {
		number, notNumber := strconv.ParseInt(s.Text, 10, 64)
		moment, notTime := time.Parse(time.RFC3339, s.Text)
		subject, _, _ := strings.Cut(s.Label, " ")
		switch {
		case notNumber == nil && strings.HasSuffix(s.Label, "bytes"):
			s.Label = strings.TrimSuffix(s.Label, "bytes") + "size"
			s.Text = units.Bytes(number)
		case notNumber == nil && slices.Contains([]string{"records", "captures", "payloads", "documents", "seeds", "hosts"}, subject):
			s.Text = units.Number(number)
		case notTime == nil:
			s.Text = moment.UTC().Format(time.DateTime)
		}
		if domain, is := strings.CutPrefix(s.Label, "captures in domain "); is {
			domains = append(domains, domain+"\u00a0"+s.Text)
			continue
		}
		s.Label = cmp.Or(map[string]string{"ip": "IP address", "conformsTo": "conforms to", "isPartOf": "part of"}[s.Label], s.Label)
		lines = append(lines, s)
	}
	if len(domains) > 0 {
		lines = append(lines, pipeline.Statement{Label: "captures by domain", Text: strings.Join(domains, " · ")})
	}
	return lines
}
