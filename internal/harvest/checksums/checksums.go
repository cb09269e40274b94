// Package checksums reads the lists of checksums that come with a harvest, such as MD5SUMS and *.sha256.
package checksums

import (
	"bufio"
	"errors"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

// Entry is one line of a list.
type Entry struct {
	// Name is as written. It is empty if the line has only a digest.
	Name      string
	Algorithm digests.Algorithm
	Digest    string
}

const (
	algorithmWord = `md5|sha-?(?:1|224|256|384|512)|sha3-(?:224|256|384|512)|blake2b?`
	listWord      = `(?:(` + algorithmWord + `)(?:[-_]?sums?)?|(b2|sha)sums?|checksums?|hashes)`
	maxLineBytes  = 64 << 10
)

var (
	// A list has one of the words as its extension, or as a word in the name of a text file.
	extensionName = regexp.MustCompile(`(?i)\.(?:` + listWord + `|(sfv|b2|sha))(?:\.txt)?$`)
	wordName      = regexp.MustCompile(`(?i)^(?:.*[-_. ])?` + listWord + `(?:[-_ ][^.]*)?(?:\.txt|\.lst|\.list)?$`)
)

// IsList reports whether a file is named like a list of checksums.
func IsList(name string) bool {
	name = path.Base(name)
	return extensionName.MatchString(name) || wordName.MatchString(name)
}

// Subject returns the name of the file that a list such as a.warc.gz.md5 stands beside, or "".
func Subject(list string) string {
	if at := extensionName.FindStringIndex(path.Base(list)); at != nil {
		return path.Base(list)[:at[0]]
	}
	return ""
}

// algorithmOf returns the algorithm that a list's name gives, if any.
func algorithmOf(list string) digests.Algorithm {
	list = path.Base(list)
	words := slices.Concat(extensionName.FindStringSubmatch(list), wordName.FindStringSubmatch(list))
	for _, word := range words {
		if algorithm, known := digests.Named(word); known {
			return algorithm
		}
	}
	return ""
}

// Read returns the entries of a list, and a warning if some lines cannot be read. The error is the source's.
func Read(source io.Reader, name string) ([]Entry, []finding.Finding, error) {
	var entries []Entry
	var tally finding.Tally
	usual := algorithmOf(name)
	lines := bufio.NewScanner(usertext.NewRawReader(source))
	lines.Buffer(nil, maxLineBytes)
	number := 1
	for ; lines.Scan(); number++ {
		line := strings.Trim(lines.Text(), " \t\x1a\uFEFF")
		if strings.HasPrefix(line, "-----BEGIN PGP SIGNATURE") {
			break
		}
		entry, understood := parseLine(line, usual)
		if understood {
			entries = append(entries, entry)
		} else if !remark.MatchString(line) {
			tally.Add(finding.Warnf(CodeUnchecked, "line %d was not checked, because it is not a known kind of digest and a file name: %.100q", number, line))
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		tally.Add(finding.Warnf(CodeUnchecked, "line %d is too long, so it and the lines after it were not checked", number))
	case err != nil:
		return nil, nil, err
	case len(entries) == 0 && len(tally.Findings()) == 0:
		tally.Add(finding.Warnf(CodeUnchecked, "it has no checksum; make the list again"))
	}
	return entries, finding.InFile(name, tally.Findings()), nil
}

var (
	// Comments, and what PGP, CertUtil and Get-FileHash put around their lines.
	remark = regexp.MustCompile(`^$|^[#;]|^-----BEGIN PGP|^Hash: |^\S+ hash of .*:$|^CertUtil: |^Algorithm\s+Hash\s+Path$|^[- ]+$`)

	// The forms of a line, in the order in which they are tried.
	lineForms = []*regexp.Regexp{
		regexp.MustCompile(`^(?P<escaped>\\?)(?P<digest>[[:xdigit:]]{32,})(?:[ \t]+\*?(?P<name>.+))?$`),            // GNU
		regexp.MustCompile(`^(?P<escaped>\\?)(?P<label>[\w/-]+) ?\((?P<name>.*)\) ?= ?(?P<digest>[[:xdigit:]]+)$`), // BSD and OpenSSL
		regexp.MustCompile(`^(?P<label>[\w-]+)[ \t:]+(?P<digest>[[:xdigit:]]{32,})(?:[ \t]+\*?(?P<name>.+))?$`),    // Get-FileHash
		regexp.MustCompile(`^(?P<name>[^#;].*?[^=\s]):?[ \t]+(?P<digest>[[:xdigit:]]{8,})$`),                       // SFV
	}
	gnuEscapes = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r")
)

func parseLine(line string, usual digests.Algorithm) (Entry, bool) {
	for _, form := range lineForms {
		match := form.FindStringSubmatch(line)
		part := func(name string) string {
			if i := form.SubexpIndex(name); i >= 0 && match != nil {
				return match[i]
			}
			return ""
		}
		entry := Entry{Name: part("name"), Digest: strings.ToLower(part("digest")), Algorithm: usual}
		if part("escaped") != "" {
			entry.Name = gnuEscapes.Replace(entry.Name)
		}
		const shortest = 32 // a shorter number is too easily something else
		if label := part("label"); label != "" {
			entry.Algorithm, _ = digests.Named(label)
		} else if !usual.Matches(entry.Digest) && len(entry.Digest) >= shortest {
			entry.Algorithm, _ = digests.ByLength(entry.Digest)
		}
		if entry.Algorithm.Matches(entry.Digest) {
			return entry, true
		}
	}
	return Entry{}, false
}

// Compare returns an error finding for each claim that a file's digests contradict.
func Compare(file string, claims []digests.Claim, actual digests.Sums) (findings []finding.Finding) {
	for _, claim := range claims {
		sum, computed := actual[claim.Algorithm]
		if !computed {
			findings = append(findings, finding.Warnf(CodeUnchecked, "%s lists its %s, which ltp cannot compute", claim.List, claim.Algorithm).In(file))
		} else if !strings.EqualFold(sum, claim.Digest) {
			findings = append(findings, finding.Errorf(CodeDiffers,
				"its %s is %s, but %s lists %s; copy it again from the crawler", claim.Algorithm, sum, claim.List, claim.Digest).In(file))
		}
	}
	return findings
}
