package marc

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

const (
	endOfRecord   = 0x1D
	endOfField    = "\x1e"
	subfieldStart = "\x1f"
	// betweenRecords is what editors and transfers add to a file.
	betweenRecords = " \t\r\n\x00\x1a\uFEFF"

	leaderSize = 24
	// codingPosition is "a" in the leader of a record in Unicode, and blank for MARC-8.
	codingPosition = 9
)

var (
	leaderForm     = regexp.MustCompile(`^\d{5}[ -~]{7}\d{5}[ -~]{7}[0-9A-Za-z]{3}\d{9}`)
	directoryEntry = regexp.MustCompile(`^([0-9A-Za-z ]{3})(\d{4})(\d{5})`)
)

// scanISO2709 reads the exchange format of MARC, which is mostly saved as .mrc.
func scanISO2709(r io.Reader, decoder usertext.Decoder, visit func(Entry) error) error {
	records := bufio.NewScanner(r)
	records.Buffer(nil, maxRecordSize)
	records.Split(splitRecords)
	text := recordDecoder{decoder: decoder}
	number := 1
	offset := 0
	fault := func(cause error) error {
		return &xmlio.Error{Cause: fmt.Sprintf("record %d, at byte %d: %v", number, offset, cause)}
	}
	for records.Scan() {
		if data := bytes.TrimLeft(records.Bytes(), betweenRecords); len(data) > 0 {
			entry, err := parseISO2709(data, &text)
			if err != nil {
				return cmp.Or(records.Err(), fault(err)) // a failed read cuts the last record
			}
			if err := visit(entry); err != nil {
				return err
			}
			number++
		}
		offset += len(records.Bytes())
	}
	if errors.Is(records.Err(), bufio.ErrTooLong) {
		return fault(errRecordTooLarge)
	}
	return records.Err()
}

func splitRecords(data []byte, atEOF bool) (advance int, token []byte, err error) {
	end := bytes.IndexByte(data, endOfRecord) + 1
	if end == 0 && atEOF {
		end = len(data)
	}
	if end == 0 {
		return 0, nil, nil
	}
	return end, data[:end], nil
}

func parseISO2709(data []byte, decoder *recordDecoder) (Entry, error) {
	data, whole := bytes.CutSuffix(data, []byte{endOfRecord})
	switch {
	case !whole:
		return Entry{}, errors.New("the file is cut short")
	case !leaderForm.Match(data):
		return Entry{}, errors.New("it does not begin with a leader and a directory")
	}
	leader := bytes.Clone(data[:leaderSize])
	directory, body, _ := bytes.Cut(data[leaderSize:], []byte(endOfField))
	entries, err := parseDirectory(string(directory))
	if err != nil {
		return Entry{}, err
	}
	text, err := decoder.decode(body, leader[codingPosition] == 'a')
	if err != nil {
		return Entry{}, err
	}
	if err := fillValues(entries, string(body), text); err != nil {
		return Entry{}, err
	}
	var record Record
	leader[codingPosition] = 'a'
	record.addControl("LDR", string(leader))
	for _, entry := range entries {
		if err := entry.addTo(&record); err != nil {
			return Entry{}, err
		}
	}
	return newEntry(record)
}

// listedField is an entry of the directory, and the value that it leads to.
type listedField struct {
	tag           string
	length, start int
	value         string
}

func parseDirectory(directory string) ([]*listedField, error) {
	var entries []*listedField
	for directory != "" {
		m := directoryEntry.FindStringSubmatch(directory)
		if m == nil {
			return nil, fmt.Errorf("entry %d of its directory is damaged", len(entries)+1)
		}
		entry := &listedField{tag: strings.TrimSpace(m[1])}
		entry.length, _ = strconv.Atoi(m[2]) // the pattern has only digits
		entry.start, _ = strconv.Atoi(m[3])
		entries = append(entries, entry)
		directory = directory[len(m[0]):]
	}
	return entries, nil
}

// fillValues finds the fields by their terminators, because a file that was converted to another
// encoding keeps its old offsets. So a length may count the bytes of either encoding, or characters.
func fillValues(entries []*listedField, raw, text string) error {
	rawValues := strings.Split(raw, endOfField)
	values := strings.Split(text, endOfField)
	if len(values) != len(entries)+1 || len(rawValues) != len(values) || values[len(entries)] != "" {
		return fmt.Errorf("its directory lists %d fields, and it has %d whole ones", len(entries), len(values)-1)
	}
	byStart := func(a, b *listedField) int { return cmp.Compare(a.start, b.start) }
	for i, entry := range slices.SortedStableFunc(slices.Values(entries), byStart) {
		lengths := []int{len(rawValues[i]), len(values[i]), utf8.RuneCountInString(values[i])}
		if !slices.Contains(lengths, entry.length-len(endOfField)) {
			return fmt.Errorf("field %s has %d bytes, and its directory says %d", entry.tag, lengths[0]+len(endOfField), entry.length)
		}
		entry.value = values[i]
	}
	return nil
}

func (f *listedField) addTo(record *Record) error {
	const indicators = 2
	parts := strings.Split(f.value, subfieldStart)
	switch {
	case len(parts) == 1 && !isDataTag(f.tag):
		record.addControl(f.tag, f.value)
		return nil
	case len(parts[0]) > indicators:
		return fmt.Errorf("field %s has text outside its subfields", f.tag)
	}
	field := Field{Tag: f.tag, Ind1: indicator(position(parts[0], 0)), Ind2: indicator(position(parts[0], 1))}
	for _, part := range parts[1:] {
		field.addSubfield(part)
	}
	record.Fields = append(record.Fields, field)
	return nil
}

// recordDecoder decodes the records of one file. Their leaders cannot be trusted: many
// systems write UTF-8 or a code page, and leave the position blank, which means MARC-8.
type recordDecoder struct {
	decoder    usertext.Decoder
	inCodePage bool
}

func (d *recordDecoder) decode(body []byte, saysUnicode bool) (string, error) {
	isASCII := !slices.ContainsFunc(body, func(b byte) bool { return b >= utf8.RuneSelf })
	hasEscape := slices.Contains(body, escape)
	switch {
	case utf8.Valid(body) && (!isASCII || saysUnicode && !hasEscape):
		return string(body), nil
	case isASCII, hasEscape, IsMARC8(d.decoder.Given):
		text, _, err := decodeMARC8(body)
		return text, err
	case d.decoder.Given == "" && !d.inCodePage:
		if text, usual, err := decodeMARC8(body); err == nil && usual {
			return text, nil
		}
	}
	d.inCodePage = true
	text, err := d.decoder.DecodePart(body)
	if bad, ok := errors.AsType[*usertext.EncodingError](err); ok {
		return "", fmt.Errorf("it does not look like MARC-8, and %s; %s", bad.Cause, bad.Fix())
	}
	return text, err
}
