package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	inventoryFile         = "inventory.json"
	sidecarFile           = "inventory.json.sha256"
	inventoryType         = "https://ocfl.io/1.1/spec/#inventory"
	objectDeclaration     = "0=ocfl_object_1.1"
	objectDeclarationText = "ocfl_object_1.1\n"
)

// digests is what the inventory knows of a file's bytes.
type digests struct {
	sha256, md5 string
	size        int64
}

// inventory is an object's history up to some version.
type inventory struct {
	id       string
	content  map[string]digests // by path from the object's folder
	versions []versionJSON      // version n is at n-1
}

// pathsByDigest is the form in which OCFL lists files.
type pathsByDigest map[string][]string

// inventoryJSON must always be encoded the same way, because Repair derives a lost inventory
// from a later one. The fixity algorithm "size" is that of OCFL extension 0009.
type inventoryJSON struct {
	ID              string                 `json:"id"`
	Type            string                 `json:"type"`
	DigestAlgorithm string                 `json:"digestAlgorithm"`
	Head            string                 `json:"head"`
	Manifest        pathsByDigest          `json:"manifest"`
	Versions        map[string]versionJSON `json:"versions"`
	Fixity          struct {
		MD5  pathsByDigest `json:"md5"`
		Size pathsByDigest `json:"size"`
	} `json:"fixity"`
}

type versionJSON struct {
	Created time.Time     `json:"created"`
	Message string        `json:"message,omitempty"`
	User    userJSON      `json:"user,omitzero"`
	State   pathsByDigest `json:"state"`
}

type userJSON struct {
	Name string `json:"name"`
}

func versionDir(n int) string { return "v" + strconv.Itoa(n) }

// versionOf returns n for "vN" and for paths below it, and otherwise 0.
func versionOf(rel string) int {
	name, _, _ := strings.Cut(rel, "/")
	n, err := strconv.Atoi(strings.TrimPrefix(name, "v"))
	if err != nil || n < 1 || name != versionDir(n) {
		return 0
	}
	return n
}

func contentPath(version int, logical string) string {
	return versionDir(version) + "/content/" + logical
}

func validPath(p string) bool {
	return fs.ValidPath(p) && p != "." && !strings.ContainsRune(p, 0)
}

func (inv *inventory) head() int { return len(inv.versions) }

// upTo returns the inventory as it was at an earlier version.
func (inv *inventory) upTo(version int) *inventory {
	content := maps.Clone(inv.content)
	maps.DeleteFunc(content, func(p string, _ digests) bool { return versionOf(p) > version })
	return &inventory{id: inv.id, content: content, versions: inv.versions[:version:version]}
}

// continues reports whether inv tells the same history as earlier, and perhaps more.
func (inv *inventory) continues(earlier *inventory) bool {
	return inv.head() >= earlier.head() && bytes.Equal(inv.upTo(earlier.head()).encode(), earlier.encode())
}

// firstPaths maps each SHA-256 to one content path.
func (inv *inventory) firstPaths() map[string]string {
	first := make(map[string]string, len(inv.content))
	for p, d := range inv.content {
		if other, ok := first[d.sha256]; !ok || p < other {
			first[d.sha256] = p
		}
	}
	return first
}

// state maps the logical paths of a version to content paths. Among files with equal bytes
// it prefers the one that was stored under the same name.
func (inv *inventory) state(version int) map[string]string {
	first := inv.upTo(version).firstPaths()
	state := map[string]string{}
	for digest, logicals := range inv.versions[version-1].State {
		for _, logical := range logicals {
			state[logical] = first[digest]
			for v := version; v > 0; v-- {
				if p := contentPath(v, logical); inv.content[p].sha256 == digest {
					state[logical] = p
					break
				}
			}
		}
	}
	return state
}

func (inv *inventory) encode() []byte {
	doc := inventoryJSON{
		ID: ocflID(inv.id), Type: inventoryType, DigestAlgorithm: "sha256", Head: versionDir(inv.head()),
		Manifest: pathsByDigest{}, Versions: map[string]versionJSON{},
	}
	doc.Fixity.MD5 = pathsByDigest{}
	doc.Fixity.Size = pathsByDigest{}
	for _, p := range slices.Sorted(maps.Keys(inv.content)) {
		d := inv.content[p]
		size := strconv.FormatInt(d.size, 10)
		doc.Manifest[d.sha256] = append(doc.Manifest[d.sha256], p)
		doc.Fixity.MD5[d.md5] = append(doc.Fixity.MD5[d.md5], p)
		doc.Fixity.Size[size] = append(doc.Fixity.Size[size], p)
	}
	for i, v := range inv.versions {
		doc.Versions[versionDir(i+1)] = v
	}
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	_ = enc.Encode(doc) // only a time can fail, and check has tried those
	return out.Bytes()
}

func parseInventory(data []byte, id string) (*inventory, error) {
	var doc inventoryJSON
	if err := json.Unmarshal(data, &doc); err != nil {
		return nil, err
	}
	switch {
	case doc.ID != ocflID(id):
		return nil, fmt.Errorf("it describes the object %q", doc.ID)
	case doc.DigestAlgorithm != "sha256":
		return nil, fmt.Errorf("its digest algorithm is %q", doc.DigestAlgorithm)
	case len(doc.Versions) == 0 || doc.Head != versionDir(len(doc.Versions)):
		return nil, fmt.Errorf("its head is %q, but it has %d versions", doc.Head, len(doc.Versions))
	}
	inv := &inventory{id: id, content: map[string]digests{}}
	for n := range len(doc.Versions) {
		inv.versions = append(inv.versions, doc.Versions[versionDir(n+1)])
	}
	md5s := doc.Fixity.MD5.byPath()
	sizes := doc.Fixity.Size.byPath()
	for p, digest := range doc.Manifest.byPath() {
		size, err := strconv.ParseInt(sizes[p], 10, 64)
		if err != nil || size < 0 || md5s[p] == "" || digest == "" {
			return nil, fmt.Errorf("it lacks a digest or the size of %q", p)
		}
		inv.content[p] = digests{digest, md5s[p], size}
	}
	return inv, inv.check()
}

func (m pathsByDigest) byPath() map[string]string {
	byPath := make(map[string]string, len(m))
	for digest, paths := range m {
		for _, p := range paths {
			byPath[p] = digest
		}
	}
	return byPath
}

// check makes sure that no path leaves the object and that every version can be put together.
func (inv *inventory) check() error {
	since := map[string]int{}
	for p, d := range inv.content {
		v := versionOf(p)
		if !validPath(p) || v == 0 || v > inv.head() || !strings.HasPrefix(p, contentPath(v, "")) {
			return fmt.Errorf("the path %q is outside the content of its versions", p)
		}
		if earlier, ok := since[d.sha256]; !ok || v < earlier {
			since[d.sha256] = v
		}
	}
	for i, v := range inv.versions {
		if err := v.check(i+1, since); err != nil {
			return fmt.Errorf("version %d: %w", i+1, err)
		}
	}
	return nil
}

// check takes, for each digest, the version that first stored it.
func (v versionJSON) check(number int, since map[string]int) error {
	if v.State == nil {
		return errors.New("it has no state")
	}
	if _, err := v.Created.MarshalJSON(); err != nil {
		return err
	}
	seen := map[string]bool{}
	for digest, logicals := range v.State {
		for _, logical := range logicals {
			if first := since[digest]; first == 0 || first > number {
				return fmt.Errorf("%q has no content", logical)
			}
			if !validPath(logical) || seen[logical] {
				return fmt.Errorf("the path %q is repeated or leaves the package", logical)
			}
			seen[logical] = true
		}
	}
	for logical := range seen {
		for dir := path.Dir(logical); dir != "."; dir = path.Dir(dir) {
			if seen[dir] {
				return fmt.Errorf("%q is both a file and a folder", dir)
			}
		}
	}
	return nil
}

func sha256Hex(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// sidecar returns the text that vouches for an inventory. sha256sum -c reads it.
func sidecar(digest string) []byte { return []byte(digest + "  " + inventoryFile + "\n") }

// sidecarDigest returns the digest that a sidecar claims, or "" if it is malformed.
func sidecarDigest(data []byte) string {
	digest, _, _ := strings.Cut(string(data), " ")
	if len(digest) != 2*sha256.Size || strings.Trim(digest, "0123456789abcdef") != "" || !bytes.Equal(data, sidecar(digest)) {
		return ""
	}
	return digest
}
