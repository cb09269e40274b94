package wacz

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/usertext"
)

const (
	manifestName     = "datapackage.json"
	digestName       = "datapackage-digest.json"
	maxManifestBytes = 4 << 20
)

var errTooLarge = errors.New("it is larger than 4 MiB")

// manifest is datapackage.json. WACZ 1.0 has its values in metadata and stats.
type manifest struct {
	Title, Description, Software string
	Metadata                     struct{ Title, Desc string }
	Resources                    []resource
}

type resource struct {
	Name, Path, Hash, Hashing string
	Bytes, Size               number
	Stats                     struct {
		Hash  string
		Bytes number
	}
}

// number takes any JSON value as its text.
type number string

func (n *number) UnmarshalJSON(data []byte) error {
	*n = number(strings.Trim(string(data), `"`))
	return nil
}

// manifestDigest is datapackage-digest.json.
type manifestDigest struct {
	Hash       string
	SignedData struct{ Signature string }
}

// listing is what a WACZ says of one of its files. The size is negative if it gives none.
type listing struct {
	list   string
	claims []digests.Claim
	size   int64
}

// listings returns what the manifest says, by the name in the ZIP.
func (m manifest) listings(d *directory) map[string]listing {
	present := make(map[string]bool, len(d.entries))
	for _, e := range d.entries {
		present[e.Name] = true
	}
	listed := map[string]listing{}
	for _, r := range m.Resources {
		name := d.root + path.Clean(cmp.Or(r.Path, r.Name))
		// In a WACZ of WACZs, the path may be the address from which the file was downloaded.
		if !present[name] && strings.Contains(r.Path, "://") && present[d.root+r.Name] {
			name = d.root + r.Name
		}
		size, err := strconv.ParseInt(string(cmp.Or(r.Bytes, r.Stats.Bytes, r.Size)), 10, 64)
		if err != nil {
			size = -1
		}
		claims := parseHash(manifestName, cmp.Or(r.Hash, r.Stats.Hash), r.Hashing)
		claims = append(claims, listed[name].claims...)
		listed[name] = listing{list: manifestName, claims: claims, size: size}
	}
	return listed
}

// parseHash reads "sha256:" and hexadecimal digits, or the digits alone. It returns no claim for anything else.
func parseHash(list, hash, label string) []digests.Claim {
	if prefix, rest, found := strings.Cut(hash, ":"); found {
		label = prefix
		hash = rest
	}
	hash = strings.ToLower(strings.TrimSpace(hash))
	algorithm, known := digests.Named(label)
	if label == "" {
		algorithm, known = digests.ByLength(hash)
	}
	if !known || hash == "" {
		return nil
	}
	return []digests.Claim{{List: list, Algorithm: algorithm, Digest: hash}}
}

// readSmall returns a file of the ZIP that may be held in memory.
func (d *directory) readSmall(name string) ([]byte, error) {
	e, found := d.find(name)
	if !found {
		return nil, fs.ErrNotExist
	}
	if e.UncompressedSize64 > maxManifestBytes {
		return nil, errTooLarge
	}
	content, err := e.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return io.ReadAll(content)
}

// readJSON leaves out a value of an unexpected type, so that it does not hide the digests. For the
// same reason it returns the value also with an *usertext.EncodingError.
func readJSON[T manifest | manifestDigest](d *directory, name string) (value T, err error) {
	data, err := d.readSmall(name)
	if err != nil {
		return value, err
	}
	text, encodingErr := usertext.Decode(data)
	if encodingErr == nil {
		data = []byte(text)
	}
	err = json.Unmarshal(data, &value)
	if _, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		err = nil
	}
	return value, cmp.Or(err, encodingErr)
}
