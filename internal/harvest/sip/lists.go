package sip

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// readLists gives containers and files the checksums from bags and from lists such as MD5SUMS.
func (s *SIP) readLists(w *walker) error {
	l := s.newLookup(w)
	if err := l.readBags(); err != nil {
		return err
	}
	for _, f := range s.Files {
		if f.Role == HarvestXML || checksums.IsLikelyList(f.Rel) {
			s.watchFile(f)
		}
		if !mayBeList(f) || s.isManifest(f.Rel) {
			continue
		}
		switch err := l.readList(f); {
		case errors.Is(err, fs.ErrNotExist): // a running crawler renames its files
		case errors.Is(err, fs.ErrPermission) && s.Single && !checksums.IsList(f.Rel):
		case errors.Is(err, fs.ErrPermission):
			s.report(unreadable(), f.Rel)
		case err != nil:
			return err
		}
	}
	l.reportUncovered()
	return nil
}

func (l *lookup) readList(list File) error {
	source, err := os.Open(list.Path)
	if err != nil {
		return err
	}
	defer source.Close()
	if !checksums.IsList(list.Rel) {
		return l.readUnnamed(list, source)
	}
	entries, faults, err := checksums.Read(source, safe.Name(list.Rel))
	if err != nil {
		return err
	}
	l.Findings = append(l.Findings, faults...)
	l.takeEntries(list, l.withPlainNames(list, entries))
	return nil
}

func (l *lookup) takeEntries(list File, entries []checksums.Entry) {
	// Exact names go first, so that a looser match never takes another entry's file.
	named := map[string]bool{}
	var inexact []checksums.Entry
	for _, entry := range entries {
		rel, found := l.first(placesOf(list.Rel, entry.Name))
		if found && entry.Name != "" {
			named[rel] = true
			l.claimFor(rel, list, entry)
		} else {
			inexact = append(inexact, entry)
		}
	}
	var tally finding.Tally
	for _, entry := range inexact {
		rel, found := l.similar(list.Rel, entry.Name, named)
		if !found && (len(entries) == 1 || entry.Name == "") && !l.isAnotherFile(list, entry) {
			rel, found = l.subjectOf(list.Rel)
		}
		if found {
			l.claimFor(rel, list, entry)
		} else {
			l.listedInVain(list, entry, &tally)
		}
	}
	l.Findings = append(l.Findings, tally.Findings()...)
}

// isAnotherFile reports whether an entry names a file that is there and was not taken, as beside a single container.
func (l *lookup) isAnotherFile(list File, entry checksums.Entry) bool {
	return entry.Name != "" && slices.ContainsFunc(placesOf(list.Rel, entry.Name), l.exists)
}

func (l *lookup) claimFor(rel string, list File, entry checksums.Entry) {
	if rel != list.Rel { // "md5sum * > MD5SUMS" lists the unfinished list
		l.claim(rel, entry.Claim(list.Rel))
	}
}

// A list does not say in which code page its names are, but the files that are there do.
var codePages = []*charmap.Charmap{
	charmap.Windows1250, charmap.Windows1252, charmap.Windows1251, charmap.ISO8859_2, charmap.CodePage852, charmap.CodePage850, charmap.CodePage866,
}

// placesOf returns the paths that a name in a list may stand for. The last is the name with slashes.
func placesOf(list, name string) []string {
	dir := path.Dir(list)
	portable := strings.ReplaceAll(name, `\`, "/")
	places := []string{path.Join(dir, name)}
	if !utf8.ValidString(name) {
		for _, codePage := range codePages {
			decoded, _ := codePage.NewDecoder().String(portable) // any byte decodes
			places = append(places, path.Join(dir, decoded))
		}
	}
	return append(places, path.Join(dir, portable))
}

func (l *lookup) first(places []string) (string, bool) {
	for _, place := range places {
		if rel, found := l.exact(place); found {
			return rel, true
		}
	}
	return "", false
}

// similar finds a file whose list was made in another folder or on another system. Among
// files of one name, the one whose path has the longest end in common with the entry wins.
func (l *lookup) similar(list, name string, named map[string]bool) (string, bool) {
	places := placesOf(list, name)
	if name == "" || slices.ContainsFunc(places, l.exists) {
		return "", false
	}
	wanted := folded(places[len(places)-1])
	candidates := slices.DeleteFunc(slices.Clone(l.byFoldedName[path.Base(wanted)]), func(rel string) bool { return named[rel] })
	for depth := 2; len(candidates) > 1 && depth <= strings.Count(wanted, "/")+2; depth++ {
		candidates = slices.DeleteFunc(candidates, func(rel string) bool { return tail(folded(rel), depth) != tail(wanted, depth) })
	}
	if len(candidates) != 1 {
		return "", false
	}
	// A file in another folder that has a list of its own is not this list's.
	ownFolder := path.Dir(list) == "." || path.Dir(candidates[0]) == "." || strings.HasPrefix(candidates[0], path.Dir(list)+"/")
	_, hasOwnList := l.files[path.Join(path.Dir(candidates[0]), path.Base(list))]
	return candidates[0], ownFolder || !hasOwnList
}

// subjectOf finds the file that a list such as a.warc.gz.md5 or a.md5 is named after, beside it or in another folder.
func (l *lookup) subjectOf(list string) (string, bool) {
	subject := checksums.Subject(list)
	if subject == "" {
		return "", false
	}
	endings := []string{"", ".gz", ".warc.gz", ".warc", ".warc.zst", ".wacz", ".arc.gz", ".arc", ".open"}
	for _, ending := range endings {
		if rel, found := l.exact(path.Join(path.Dir(list), subject+ending)); found {
			return rel, true
		}
	}
	if containerName.MatchString(subject) {
		endings = endings[:1]
	}
	for _, ending := range endings {
		if rel, found := l.similar(list, subject+ending, nil); found {
			return rel, true
		}
	}
	return "", false
}

// listedInVain reports an entry that no file matches.
func (l *lookup) listedInVain(list File, entry checksums.Entry, tally *finding.Tally) {
	name := entry.Name
	if name == "" || name == "-" {
		name = checksums.Subject(list.Rel)
	}
	places := placesOf(list.Rel, name)
	rel := places[len(places)-1]
	switch {
	case name == "":
		tally.Add(finding.Warnf(checksums.CodeUnchecked, "the digest %s has no file name; add the name", entry.Digest).In(safe.Name(list.Rel)))
	case isShortened(name):
		l.shortened = list.Rel
		tally.Add(finding.Warnf(checksums.CodeUnchecked, "the path %s is shortened, so its checksum was not checked", safe.Name(name)).In(safe.Name(list.Rel)))
	case l.Single || isSystemFile(path.Base(rel), false):
	case containerName.MatchString(rel):
		l.addListedMissing(rel, entry.Claim(list.Rel), finding.Errorf(CodeMissing, "listed in %s but not in the folder; put it back and retry, or skip it", safe.Name(list.Rel)))
	default:
		tally.Add(finding.Warnf(checksums.CodeFileMissing, "it lists %s, which is not in the folder; put it back, or correct the list", safe.Name(name)).In(safe.Name(list.Rel)))
	}
}

// CheckFiles reads the files, other than containers, that have checksums. A file that differs from
// its bag's manifest gives an error. One that differs from another list, as a log may, gives a warning.
func (s *SIP) CheckFiles(ctx context.Context) (findings []finding.Finding, err error) {
	for _, f := range s.Files {
		if len(f.Checksums) == 0 {
			continue
		}
		sums, err := digestFile(ctx, f)
		if err != nil {
			return nil, err
		}
		for _, claim := range f.Checksums {
			for _, fault := range checksums.Compare(safe.Name(f.Rel), []digests.Claim{claim}, sums) {
				if !s.isManifest(claim.List) {
					fault.Severity = finding.Warning
				}
				findings = append(findings, fault)
			}
		}
	}
	return findings, nil
}

func digestFile(ctx context.Context, f File) (digests.Sums, error) {
	source, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	hasher := digests.NewHasher(f.Checksums)
	if _, err := io.Copy(hasher, checksums.FromStart(ctx, source)); err != nil {
		return nil, err
	}
	sums := hasher.Sums()
	return sums, checksums.TryOtherAlgorithms(f.Checksums, sums, checksums.FromStart(ctx, source))
}
