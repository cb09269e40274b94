package checksums

import (
	"cmp"
	"encoding/base64"
	"encoding/csv"
	"encoding/hex"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
)

// A field is a cell with its column's name, a member of a JSON object, or an element or attribute in XML.
type field struct{ key, value string }

// otherDigest is the key that stands for the digests of a nested object. No real key has a space.
const otherDigest = "other digest"

var (
	// The first of these that has a value names the file.
	nameKeys   = []string{"path", "filepath", "relativepath", "fullname", "filename", "file", "name"}
	digestKeys = []string{"hash", "checksum", "checksums", "digest", "fixity"}
	labelKeys  = []string{"algorithm", "hashing", "checksumtype", "hashtype"}
	// An index has digests of records, beside the name of their container.
	recordKey = regexp.MustCompile(`^(?:url|uri|urlkey|surt|original|timestamp|.*targeturi|.*offset|.*recordid|.*payload.*)$`)
	keyFiller = strings.NewReplacer(" ", "", "_", "", "-", "")
)

func keyOf(name string) string { return keyFiller.Replace(strings.ToLower(name)) }

// labelOf reports whether a key is that of a digest, and returns the algorithm if the key names it.
func labelOf(key string) (label string, isDigest bool) {
	for _, ending := range []string{"", "checksum", "sum", "hash"} {
		if algorithm, known := digests.Named(strings.TrimSuffix(key, ending)); known {
			return string(algorithm), true
		}
	}
	return "", slices.Contains(digestKeys, key)
}

func valueOf(fields []field, keys []string) string {
	for _, key := range keys {
		if i := slices.IndexFunc(fields, func(f field) bool { return f.key == key && f.value != "" }); i >= 0 {
			return fields[i].value
		}
	}
	return ""
}

// isRecord reports whether the fields are those of a record in the named file. The file's own address is no sign of that.
func isRecord(name string, fields []field) bool {
	return slices.ContainsFunc(fields, func(f field) bool {
		isOwnAddress := (f.key == "url" || f.key == "uri") && lastPart(name) == fileAt(f.value)
		return recordKey.MatchString(f.key) && !isOwnAddress || isMember(f)
	})
}

// isMember tells the address that DROID gives to a file inside another.
func isMember(f field) bool { return f.key == "uri" && strings.Contains(f.value, "!/") }

func lastPart(name string) string { return name[strings.LastIndexAny(name, `/\`)+1:] }

// fileAt returns the name of the file that a URL leads to.
func fileAt(address string) string {
	address, _, _ = strings.Cut(address, "?")
	if plain, err := url.PathUnescape(address); err == nil {
		address = plain
	}
	return lastPart(address)
}

// inHex converts a digest in base64, as cloud storage gives it. Any other text stays as it is.
func inHex(digest string) string {
	if _, err := hex.DecodeString(digest); err == nil {
		return digest
	}
	raw, err := base64.StdEncoding.DecodeString(digest)
	if err != nil {
		return digest
	}
	return hex.EncodeToString(raw)
}

// addFields takes the digests of the file that the fields describe. It counts those taken, and those that it cannot read.
func (r *reader) addFields(name string, fields []field) (taken, unread int) {
	if name == "" || isRecord(name, fields) {
		return 0, 0
	}
	for _, f := range fields {
		if f.key == otherDigest {
			unread++
		}
		label, isDigest := labelOf(f.key)
		if !isDigest || f.value == "" {
			continue
		}
		digest := f.value
		if prefix, rest, found := strings.Cut(digest, ":"); found {
			label = prefix
			digest = rest
		}
		label = cmp.Or(label, valueOf(fields, labelKeys))
		if label != "" {
			digest = inHex(digest)
		}
		if (r.likely || label != "") && r.add(name, label, digest) {
			taken++
		} else {
			unread++
		}
	}
	return taken, unread
}

// table is the header of a list in CSV, such as those of Export-Csv and hashdeep.
type table struct {
	separator rune
	keys      []string
}

// parseHeader returns nil unless the line names a column of files and one of digests.
func parseHeader(line string) *table {
	for _, separator := range ",;\t" {
		t := &table{separator: separator}
		var hasName, hasDigest bool
		for _, cell := range t.cells(strings.TrimPrefix(line, "%%%% ")) {
			key := keyOf(cell)
			_, isDigest := labelOf(key)
			hasDigest = hasDigest || isDigest
			hasName = hasName || slices.Contains(nameKeys, key)
			t.keys = append(t.keys, key)
		}
		if hasName && hasDigest {
			return t
		}
	}
	return nil
}

func (t *table) cells(line string) []string {
	row := csv.NewReader(strings.NewReader(line))
	row.Comma = t.separator
	row.LazyQuotes = true
	cells, _ := row.Read() // a line without cells is reported as not understood
	return cells
}

func (r *reader) readRow(line string) bool {
	keys := r.table.keys
	cells := r.table.cells(line)
	if last := len(keys) - 1; len(cells) > len(keys) && keys[last] == "filename" { // hashdeep does not quote a comma
		cells = append(cells[:last], strings.Join(cells[last:], string(r.table.separator)))
	}
	var fields []field
	for i, cell := range cells[:min(len(cells), len(keys))] {
		fields = append(fields, field{keys[i], strings.TrimSpace(cell)})
	}
	taken, _ := r.addFields(valueOf(fields, nameKeys), fields)
	// DROID also has rows for folders and for what is inside a file.
	return taken > 0 || slices.Contains(fields, field{"type", "Folder"}) || slices.ContainsFunc(fields, isMember)
}
