// Package bibliography keeps a local copy of a library catalogue's MARC records,
// and finds the ones that describe the sites of a harvest.
//
// The copy is a folder: records/ has one MARCXML file for each record, and sources/ one
// JSON file for each catalogue and set, which says how far syncing has come. Files are
// only ever replaced whole, never removed, and a position only after the records before it.
package bibliography

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/marc"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/xmlio"
)

// Copy is the local copy of catalogue records.
type Copy struct {
	fs  fsys.FS
	dir string
}

// Open returns the copy in dir. A missing folder is an empty copy; only Sync and Import write.
func Open(fs fsys.FS, dir string) *Copy { return &Copy{fs: fs, dir: dir} }

func (c *Copy) recordsDir() string { return filepath.Join(c.dir, "records") }

// Report tells what a run changed. Each record counts once, however often it came.
type Report struct {
	New       int               `json:"new"`
	Updated   int               `json:"updated"`
	Deleted   int               `json:"deleted"`
	Unchanged int               `json:"unchanged"`
	Findings  []finding.Finding `json:"findings"`
}

// findings keeps the first few of each code, and counts the rest in one more.
type findings struct {
	list     []finding.Finding
	counts   map[finding.Code]int
	overflow map[finding.Code]int // index in list
}

const maxPerCode = 20

func (f *findings) add(one finding.Finding) {
	if f.counts == nil {
		f.counts = map[finding.Code]int{}
		f.overflow = map[finding.Code]int{}
	}
	f.counts[one.Code]++
	more := f.counts[one.Code] - maxPerCode
	if more <= 1 {
		f.overflow[one.Code] = len(f.list)
		f.list = append(f.list, one)
		return
	}
	f.list[f.overflow[one.Code]] = finding.Finding{Code: one.Code, Severity: one.Severity, Message: fmt.Sprintf("%d more findings of this kind are not listed", more)}
}

// update is one run of Sync or Import.
type update struct {
	*Copy
	tempDir   string
	keepNewer bool // an older state of a record does not replace a newer one
	prepared  bool
	seen      map[string]history // by file name
	findings  findings
}

type history struct{ heldBefore, heldNow, written bool }

func (c *Copy) newUpdate(tempDir string) *update {
	return &update{Copy: c, tempDir: tempDir, seen: map[string]history{}}
}

func (u *update) report() Report {
	r := Report{Findings: append([]finding.Finding{}, u.findings.list...)}
	for _, h := range u.seen {
		switch {
		case h.heldNow && !h.heldBefore:
			r.New++
		case h.heldNow && h.written:
			r.Updated++
		case h.heldNow:
			r.Unchanged++
		case h.heldBefore:
			r.Deleted++
		}
	}
	return r
}

// put brings one record up to date. Source names its origin in findings.
func (u *update) put(entry marc.Entry, source string) error {
	if entry.Record == nil && !entry.Deleted {
		u.findings.add(finding.Warnf(CodeRecordSkipped, "record %.200q comes without MARC and is skipped", entry.Identifier).In(source))
		return nil
	}
	name, old, err := u.locate(entry)
	if err != nil {
		return err
	}
	h, seen := u.seen[name]
	if !seen {
		h.heldBefore = old.Record != nil && !old.Deleted
		h.heldNow = h.heldBefore
	}
	if entry.Deleted && old.Record == nil {
		return nil
	}
	entry.Record = cmp.Or(entry.Record, old.Record)
	if base, _ := entry.SystemNumber(); base == "" && old.Identifier != "" {
		entry.Identifier = old.Identifier
	}
	switch data := document(entry.XML()); {
	case old.Record != nil && bytes.Equal(data, document(old.XML())):
	case u.keepNewer && old.Record != nil && isOlder(entry.Record, old.Record):
		u.findings.add(finding.Infof(CodeRecordSkipped, "the local copy has a later state of this record (field 005) in %s, which stays", name).In(source))
	default:
		if err := u.write(filepath.Join(u.recordsDir(), name), data); err != nil {
			return err
		}
		h.heldNow = !entry.Deleted
		h.written = true
	}
	u.seen[name] = h
	return nil
}

func isOlder(a, b *marc.Record) bool {
	return a.Control("005") != "" && a.Control("005") < b.Control("005")
}

func (u *update) write(path string, data []byte) error {
	if err := u.prepare(); err != nil {
		return err
	}
	if err := fsys.Replace(u.fs, u.tempDir, path, data); err != nil {
		return fmt.Errorf("writing the local copy of the catalogue: %w", err)
	}
	return nil
}

// prepare makes the folders. It also syncs records/: a run that died may have left
// names that are visible, and so pass for done, but would not outlast a power cut.
func (u *update) prepare() error {
	if u.prepared {
		return nil
	}
	var err error
	for _, dir := range []string{u.tempDir, u.recordsDir(), u.sourcesDir()} {
		if err == nil {
			err = fsys.MkdirAll(u.fs, dir)
		}
	}
	if err == nil {
		err = u.fs.SyncDir(u.recordsDir())
	}
	if err != nil {
		return fmt.Errorf("preparing the local copy of the catalogue: %w", err)
	}
	u.prepared = true
	return nil
}

// locate returns the name of the entry's file and what it holds, if anything.
// Records of other bases or libraries may share a number; they get -2, -3 and so on.
func (u *update) locate(entry marc.Entry) (name string, old marc.Entry, err error) {
	stem, numbered := fileStem(entry)
	damaged := ""
	for n := 1; ; n++ {
		name = stem + ".xml"
		if n > 1 {
			name = fmt.Sprintf("%s-%d.xml", stem, n)
		}
		old, err = u.read(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return cmp.Or(damaged, name), marc.Entry{}, nil
		case isDamage(err):
			damaged = cmp.Or(damaged, name)
		case err != nil:
			return "", marc.Entry{}, err
		case !numbered || sameRecord(entry, old):
			return name, old, nil
		}
	}
}

// fileStem names a record by its system number. An identifier of another form goes
// first, because the notice of a deletion will carry nothing else.
func fileStem(entry marc.Entry) (stem string, numbered bool) {
	_, number := marc.Entry{Identifier: entry.Identifier}.SystemNumber()
	if entry.Identifier == "" {
		_, number = entry.SystemNumber()
	}
	switch {
	case number != "":
		return number, true
	case entry.Identifier != "":
		return label(entry.Identifier), false
	case entry.Record == nil:
		return label(""), false
	case entry.Record.Control("001") != "":
		return label(entry.Record.Control("003") + " " + entry.Record.Control("001")), false
	}
	return label(fmt.Sprint(entry.Record.Title(), entry.Record.Links())), false
}

// sameRecord compares an arriving entry with a stored one of the same number.
func sameRecord(entry, old marc.Entry) bool {
	base, _ := entry.SystemNumber()
	oldBase, _ := old.SystemNumber()
	if base != "" && oldBase != "" && (base != oldBase || entry.Identifier != "") {
		return base == oldBase
	}
	return entry.Record == nil || entry.Record.Control("001") == old.Record.Control("001")
}

var illegalInName = regexp.MustCompile(`[^a-z0-9]+`)

// label turns any text into a file name that hints at it and belongs to it alone.
func label(text string) string {
	hint := strings.Trim(illegalInName.ReplaceAllString(strings.ToLower(text), "-"), "-")
	sum := sha256.Sum256([]byte(text))
	return strings.TrimPrefix(fmt.Sprintf("%.60s_%x", hint, sum[:8]), "_")
}

func (c *Copy) read(name string) (marc.Entry, error) {
	path := filepath.Join(c.recordsDir(), name)
	doc, err := xmlio.ReadFile(path)
	if err != nil {
		return marc.Entry{}, err
	}
	entries := marc.Entries(doc.Root())
	if len(entries) != 1 || entries[0].Record == nil {
		return marc.Entry{}, fmt.Errorf("%s: %w", path, &xmlio.Error{Cause: "it does not hold exactly one MARC record"})
	}
	return entries[0], nil
}

// names lists the record files in order.
func (c *Copy) names() ([]string, error) {
	files, err := os.ReadDir(c.recordsDir())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("reading the local copy of the catalogue: %w", err)
	}
	var names []string
	for _, file := range files {
		if name := file.Name(); !file.IsDir() && strings.HasSuffix(name, ".xml") && !strings.HasPrefix(name, ".") {
			names = append(names, name)
		}
	}
	return names, nil
}

func isDamage(err error) bool {
	_, ok := errors.AsType[*xmlio.Error](err)
	return ok
}

func document(root *etree.Element) []byte { return xmlio.Bytes(etree.NewDocumentWithRoot(root)) }
