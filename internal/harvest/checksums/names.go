package checksums

import (
	"path"
	"regexp"
	"slices"

	"example.org/ltp/internal/digests"
)

const (
	algorithmWord = `md5|sha-?(?:1|224|256|384|512)|sha3-(?:224|256|384|512)|blake2b?`
	// foreignWord names the algorithms that ltp cannot compute.
	foreignWord = `b3|blake3|xxh\d*|whirlpool|tiger|ripemd-?\d*|rmd160|gost\d*|streebog\d*|sm3|md[24]|ed2k|keccak\d*|shake\d+|etags?`
	listWord    = `(?:(` + algorithmWord + `)(?:[-_]?sums?)?|(b2|sha)sums?|checksums?|hashes)`
)

var (
	// A list has one of the words as its extension, or as a word in the name of a text file.
	extensionName = regexp.MustCompile(`(?i)\.(?:` + listWord + `|(sfv|b2|sha)|hash|digest|fixity|cksum|` + foreignWord + `)(?:\.txt)?$`)
	wordName      = regexp.MustCompile(`(?i)^(?:.*[-_. ])?` + listWord + `(?:[-_ ][^.]*)?(?:\.txt|\.lst|\.list)?$`)
	foreignName   = regexp.MustCompile(`(?i)(?:^|\.|^manifest-)(?:` + foreignWord + `)(?:[-_]?sums?)?(?:\.txt)?$`)
	wrapping      = regexp.MustCompile(`(?i)(?:\.(?:gz|asc|csv|tsv|json|xml))+$`)
	hintWord      = regexp.MustCompile(`(?i)md5|sha-?\d|sums?(?:\b|_)|hash|fixity|manifest|datapackage|_files\.xml$`)
)

// IsList reports whether a file is named like a list of checksums.
func IsList(name string) bool {
	name = path.Base(name)
	return extensionName.MatchString(name) || wordName.MatchString(name)
}

// IsLikelyList reports whether a word in a file's path suggests checksums. Only the content can tell.
func IsLikelyList(rel string) bool { return IsList(rel) || hintWord.MatchString(rel) }

// Subject returns the name of the file that a list such as a.warc.gz.md5 stands beside, or "".
func Subject(list string) string {
	if at := extensionName.FindStringIndex(path.Base(list)); at != nil {
		return path.Base(list)[:at[0]]
	}
	return ""
}

func unwrapped(list string) string { return wrapping.ReplaceAllString(path.Base(list), "") }

// algorithmOf returns the algorithm that a list's name gives, if any.
func algorithmOf(list string) digests.Algorithm {
	list = unwrapped(list)
	words := slices.Concat(extensionName.FindStringSubmatch(list), wordName.FindStringSubmatch(list))
	for _, word := range words {
		if algorithm, known := digests.Named(word); known {
			return algorithm
		}
	}
	return ""
}
