package oai

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// Error is an error condition of the protocol.
type Error struct {
	Code string
	Text string
}

const (
	codeBadToken  = "badResumptionToken"
	codeNoRecords = "noRecordsMatch"
)

var advice = map[string]string{
	"badArgument":             "check the name of the set; Aleph needs one",
	codeBadToken:              "try again when the server is less busy",
	"badVerb":                 "check that the address is the OAI-PMH base URL",
	"cannotDisseminateFormat": "ask the library to publish the set in this format",
	"idDoesNotExist":          "check the address and the name of the set",
	"noMetadataFormats":       "ask the library to publish the set in this format",
	"noSetHierarchy":          "this server has no sets, so name none",
}

func (e *Error) Error() string {
	return fmt.Sprintf("the server reports %s; %s", e.condition(), cmp.Or(advice[e.Code], "ask the library what it means"))
}

func (e *Error) condition() string {
	if e.Text == "" {
		return fmt.Sprintf("%.100s", e.Code)
	}
	return fmt.Sprintf("%.100s (%.300q)", e.Code, e.Text)
}

func hasCode(err error, code string) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == code
}

// answer is a response that is no error. A list without records has no body.
type answer struct {
	date     time.Time
	body     *etree.Element
	oddities []string
}

// forbidden matches the control characters that old records hold and XML cannot.
var forbidden = regexp.MustCompile(`[\x00-\x08\x0B\x0C\x0E-\x1F]|&#0*(?:[0-8]|1[124-9]|2\d|3[01]);|&#x0*(?i:[0-8bcef]|1[0-9a-f]);`)

func parseAnswer(data []byte, verb string) (*answer, error) {
	a := &answer{}
	doc, err := xmlio.Read(bytes.NewReader(data))
	if err != nil {
		// One bad byte would otherwise bar the way to every later page for good.
		repaired := bytes.ToValidUTF8(forbidden.ReplaceAll(data, []byte(" ")), []byte("\uFFFD"))
		if again, failed := xmlio.Read(bytes.NewReader(repaired)); failed == nil {
			a.oddities = append(a.oddities, fmt.Sprintf("characters that XML forbids were replaced in an answer (%v)", err))
			doc = again
			err = nil
		}
	}
	switch {
	case err != nil && (len(bytes.TrimSpace(data)) == 0 || bytes.Contains(data, []byte("<?xml")) || bytes.Contains(data, []byte("OAI-PMH"))):
		// A connection that closes early need not look like a failure to HTTP.
		return nil, &transientError{error: fmt.Errorf("the answer is not well-formed XML: %w", err)}
	case err != nil || doc.Root().Tag != "OAI-PMH":
		return nil, errors.New("the answer is not OAI-PMH; check that the address is the base URL of the interface, not a web page")
	}
	root := doc.Root()
	a.date = parseDate(childText(root, "responseDate"))
	a.body = xmlio.Child(root, xmlio.AnyNS, verb)
	var refusals []*Error
	for _, el := range slices.Concat(xmlio.Children(root, xmlio.AnyNS, "error"), xmlio.Children(a.body, xmlio.AnyNS, "error")) {
		refusals = append(refusals, &Error{Code: xmlio.Attr(el, "code"), Text: strings.Join(strings.Fields(xmlio.Text(el)), " ")})
	}
	if a.body == nil && len(refusals) == 0 {
		return nil, fmt.Errorf("the answer holds neither %s nor an error; check the address", verb)
	}
	// Beside records or a token, an error concerns single items and the list goes on.
	usable := xmlio.Child(a.body, xmlio.AnyNS, "record") != nil || childText(a.body, "resumptionToken") != ""
	for _, refusal := range refusals {
		switch {
		case refusal.Code == codeNoRecords:
		case usable:
			a.oddities = append(a.oddities, "among its records the server reports "+refusal.condition())
		default:
			return nil, refusal
		}
	}
	return a, nil
}

func childText(el *etree.Element, name string) string {
	return xmlio.Text(xmlio.Child(el, xmlio.AnyNS, name))
}

// parseDate returns the zero time for what is no date.
func parseDate(value string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, value); err == nil {
			return t.UTC()
		}
	}
	return time.Time{}
}
