package marc

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

var (
	// alephLine has the system number, the tag, two indicators, a letter for the script, and the value.
	alephLine     = regexp.MustCompile(`^\s*(\d{9})[ \t]([0-9A-Za-z][0-9A-Za-z ]{2})(?:([ -~])([ -~])[ \t]|[ \t]+)[A-Za-z](?:[ \t](.*))?$`)
	alephSubfield = regexp.MustCompile(`\$\$[0-9A-Za-z]`)
)

// scanAleph reads Aleph's sequential format, which has one field on each line.
func scanAleph(r io.Reader, visit func(Entry) error) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxRecordSize)
	var current alephRecord
	number := 0
	for lines.Scan() {
		number++
		if strings.TrimSpace(lines.Text()) == "" {
			continue
		}
		m := alephLine.FindStringSubmatch(lines.Text())
		if m == nil && lines.Err() != nil { // a failed read cuts the last line
			break
		}
		if m == nil {
			return &xmlio.Error{Line: number, Cause: fmt.Sprintf("%.40q is not a system number, a tag, a script and a value", lines.Text())}
		}
		tag := strings.ToUpper(strings.TrimSpace(m[2]))
		if current.endsBefore(m[1], tag) {
			if err := current.finish(visit); err != nil {
				return err
			}
			current = alephRecord{number: m[1], line: number}
		}
		if err := current.add(tag, indicator(m[3]), indicator(m[4]), m[5]); err != nil {
			return &xmlio.Error{Line: number, Cause: err.Error()}
		}
	}
	if bad, ok := errors.AsType[*usertext.EncodingError](lines.Err()); ok {
		return &xmlio.Error{Line: bad.Line, Cause: bad.Cause + "; " + bad.Fix()}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return &xmlio.Error{Line: number + 1, Cause: errRecordTooLarge.Error()}
	}
	if lines.Err() != nil {
		return lines.Err()
	}
	return current.finish(visit)
}

// alephRecord is a record whose lines are being read.
type alephRecord struct {
	record     Record
	number     string
	line, size int
	hasFormat  bool
	deleted    bool
}

// endsBefore reports whether a line begins another record. Records that are not loaded yet may share a number.
func (a *alephRecord) endsBefore(number, tag string) bool {
	return number != a.number || tag == "FMT" && a.hasFormat || tag == "LDR" && a.record.Leader != ""
}

func (a *alephRecord) add(tag string, ind1, ind2 byte, value string) error {
	const lineStart = 18
	a.size += lineStart + len(value)
	a.hasFormat = a.hasFormat || tag == "FMT"
	starts := alephSubfield.FindAllStringIndex(value, -1)
	switch {
	case a.size > maxRecordSize:
		return errRecordTooLarge
	case tag == "DEL":
		a.deleted = strings.EqualFold(strings.TrimSpace(value), "$$aY")
		return nil
	case len(starts) == 0 && !isDataTag(tag), strings.HasPrefix(tag, "00"):
		a.record.addControl(tag, value)
		return nil
	case strings.TrimSpace(value) == "":
		return nil
	case len(starts) == 0 || strings.TrimSpace(value[:starts[0][0]]) != "":
		return fmt.Errorf("field %s does not begin with a subfield such as $$a", tag)
	}
	field := Field{Tag: tag, Ind1: ind1, Ind2: ind2}
	for i, start := range starts {
		end := len(value)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		field.addSubfield(value[start[1]-1 : end])
	}
	a.record.Fields = append(a.record.Fields, field)
	return nil
}

func (a *alephRecord) finish(visit func(Entry) error) error {
	if a.number == "" {
		return nil
	}
	entry, err := newEntry(a.record)
	if err != nil {
		return &xmlio.Error{Line: a.line, Cause: err.Error()}
	}
	entry.Deleted = entry.Deleted || a.deleted
	if strings.Trim(a.number, "0") != "" {
		entry.Identifier = a.number
	}
	return visit(entry)
}
