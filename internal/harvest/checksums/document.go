package checksums

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

const maxDepth = 32

var (
	documentStart = regexp.MustCompile(`^\s*(?:<[?!\w]|\{\s*"|\[\s*\{)`)
	// digestsKey is that of an object, array or element with the digests of its parent.
	digestsKey = regexp.MustCompile(`^(?:file|content|message)?(?:checksum|digest|hash|hashes|fixity|fixities|sums|integrity)(?:s|list|info|information|values?)?$`)
	errTooDeep = errors.New("it is nested too deeply")
)

// readDocument reads JSON or XML, in which an object or element has a file's name and its digests.
func (r *reader) readDocument(text io.Reader) error {
	data, err := io.ReadAll(io.LimitReader(text, MaxBytes))
	if err != nil {
		return err
	}
	if !utf8.Valid(data) {
		decoded, err := usertext.Decode(data)
		if err != nil {
			r.tally.Add(finding.Warnf(CodeUnchecked, "it was not checked, because its encoding is not clear; save it as UTF-8"))
			return nil //nolint:nilerr // a fault of the list is a finding
		}
		data = []byte(decoded)
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("<")) {
		decoder := xml.NewDecoder(bytes.NewReader(data))
		decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil } // it is decoded already
		_, _, err = r.readElement(decoder, nil, 0)
	} else {
		decoder := json.NewDecoder(bytes.NewReader(data))
		for err == nil && decoder.More() {
			_, err = r.readValue(decoder, "", 0)
		}
	}
	if err != nil || len(data) == MaxBytes {
		r.tally.Add(finding.Warnf(CodeUnchecked, "it is damaged or larger than 16 MiB, so its end was not checked; make the list again"))
	}
	return nil
}

// describe takes the fields if they are about a named file. Otherwise it returns them, as they may be their parent's.
func (r *reader) describe(name string, fields []field) []field {
	if name == "" {
		return fields
	}
	if taken, unread := r.addFields(name, fields); taken == 0 && unread > 0 {
		r.tally.Add(finding.Warnf(CodeUnchecked, "the checksum of %.200q was not checked, because it is not a known kind of digest, or may be that of something else", name))
	}
	return nil
}

// readValue reads the JSON value under a key. A key with a dot is taken for a file's name.
func (r *reader) readValue(decoder *json.Decoder, key string, depth int) ([]field, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	} else if depth > maxDepth {
		return nil, errTooDeep
	}
	name := ""
	if strings.Contains(key, ".") {
		name = key
	}
	opening, nested := token.(json.Delim)
	if !nested {
		value, _ := token.(string)
		if name != "" {
			return r.describe(name, []field{{"hash", value}}), nil
		}
		return []field{{keyOf(key), value}}, nil
	}
	var fields []field
	for decoder.More() {
		innerKey := key
		if opening == '{' {
			token, err = decoder.Token()
			if err != nil {
				return nil, err
			}
			innerKey, _ = token.(string)
		}
		inner, err := r.readValue(decoder, innerKey, depth+1)
		if err != nil {
			return nil, err
		}
		fields = append(fields, telling(inner)...)
	}
	_, err = decoder.Token()
	return forParent(key, r.describe(cmp.Or(valueOf(fields, nameKeys), name), fields)), err
}

// readElement reads to the end of an element, or of the document.
func (r *reader) readElement(decoder *xml.Decoder, attributes []xml.Attr, depth int) (fields []field, text string, err error) {
	if depth > maxDepth {
		return nil, "", errTooDeep
	}
	for _, attribute := range attributes {
		fields = append(fields, field{keyOf(attribute.Name.Local), attribute.Value})
	}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, "", nil
		} else if err != nil {
			return nil, "", err
		}
		switch token := token.(type) {
		case xml.CharData:
			text = cmp.Or(text, strings.TrimSpace(string(token)))
		case xml.StartElement:
			inner, value, err := r.readElement(decoder, token.Attr, depth+1)
			if err != nil {
				return nil, "", err
			}
			inner = forParent(token.Name.Local, inner)
			fields = append(fields, telling(append(inner, field{keyOf(token.Name.Local), value}))...)
		case xml.EndElement:
			return r.describe(valueOf(fields, nameKeys), fields), text, nil
		}
	}
}

// forParent returns what the fields nested under a key say of the parent. Unless the key speaks of digests,
// they describe something else, such as the crawler or the unpacked file.
func forParent(key string, fields []field) []field {
	key = keyOf(key)
	if _, isDigest := labelOf(key); isDigest || digestsKey.MatchString(key) {
		return fields
	}
	for _, f := range fields {
		if _, isDigest := labelOf(f.key); isDigest && f.value != "" || f.key == otherDigest {
			return []field{{key: otherDigest}}
		}
	}
	return nil
}

// telling drops the fields that say nothing about a file's digest.
func telling(fields []field) []field {
	return slices.DeleteFunc(fields, func(f field) bool {
		_, isDigest := labelOf(f.key)
		return !isDigest && f.key != otherDigest && !slices.Contains(nameKeys, f.key) && !slices.Contains(labelKeys, f.key) && !recordKey.MatchString(f.key)
	})
}
